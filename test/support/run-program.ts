import { execFile } from 'node:child_process';

/** Settings of the test run, which would send a child's telemetry elsewhere or change its output. */
const NOT_INHERITED = /^(OTEL_|CALLWRAP_|LOG_LEVEL$|FORCE_COLOR$|NODE_(OPTIONS|ENV|PATH|TEST_))/;

/** Runs a program to its end. If it fails, the error has all that it wrote. */
export function runProgram(
  [program = '', ...args]: readonly string[],
  cwd: string,
  variables: Record<string, string> = {},
): Promise<{ stdout: string; stderr: string }> {
  const inherited = Object.entries(process.env).filter(([name]) => !NOT_INHERITED.test(name));
  // DO_NOT_TRACK keeps Bun from reporting a crash to its makers.
  const env = { ...Object.fromEntries(inherited), NO_COLOR: '1', DO_NOT_TRACK: '1', ...variables };
  return new Promise((resolve, reject) => {
    execFile(program, args, { cwd, env, maxBuffer: 2 ** 26 }, (error, stdout, stderr) => {
      if (error) reject(new Error(`${error.message}\n${stdout}`));
      else resolve({ stdout, stderr });
    });
  });
}
