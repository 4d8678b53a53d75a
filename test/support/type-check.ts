import { fileURLToPath } from 'node:url';
import { runProgram } from './run-program.ts';

export const ROOT = fileURLToPath(new URL('../..', import.meta.url));

/** Compiles files as a strict project of a user's would. Rejects with the compiler's messages. */
export async function typeCheck(files: string[], experimentalDecorators: boolean): Promise<void> {
  const flags = `--ignoreConfig --noEmit --strict --skipLibCheck --module nodenext --target es2023 --lib es2023,esnext.disposable --types node --experimentalDecorators ${experimentalDecorators}`;
  await runProgram([`${ROOT}node_modules/.bin/tsc`, ...flags.split(' '), ...files], ROOT);
}
