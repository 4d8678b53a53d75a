import { readFileSync, writeFileSync } from 'node:fs';
import { mkdir } from 'node:fs/promises';
import { join } from 'node:path';
import { runProgram } from '../support/run-program.js';
import { TOOLS } from './install-tools.js';
import { CHECKOUT } from './project.js';

export interface Job {
  project: string;
  /** Fixtures, without `.ts`. Each is to become `<out>/<entry>.js`. */
  entries: string[];
  legacy: boolean;
  out: string;
}

export type Compiler = (job: Job) => Promise<unknown>;

const HELPERS = ['report', 'shop-work', 'tag'];

/** Checks the types too, against callwrap's published declarations. */
function tsc(program: string): Compiler {
  return ({ project, entries, legacy, out }) =>
    runProgram(
      [
        ...[process.execPath, program, '--strict', '--skipLibCheck', '--types', 'node'],
        ...['--target', 'es2022', '--module', 'nodenext', '--rewriteRelativeImportExtensions'],
        ...['--rootDir', 'src', '--outDir', out],
        ...(legacy ? ['--experimentalDecorators'] : []),
        ...entries.map((entry) => `src/${entry}.ts`),
      ],
      project,
    );
}

/** For a tool that turns one file's text into another's. */
export function fileByFile(
  transform: (source: string, legacy: boolean) => Promise<string> | string,
): Compiler {
  return async ({ project, entries, legacy, out }) => {
    await mkdir(out, { recursive: true });
    for (const name of [...entries, ...HELPERS]) {
      const source = readFileSync(join(project, 'src', `${name}.ts`), 'utf8');
      const code = await transform(source.replaceAll(".ts';", ".js';"), legacy);
      writeFileSync(join(out, `${name}.js`), code);
    }
  };
}

const esbuildOptions = (legacy: boolean) => ({
  target: 'node20',
  tsconfigRaw: { compilerOptions: { experimentalDecorators: legacy } },
});

export function minifiedBundle(options: { keepNames: true } | { packages: 'external' }): Compiler {
  return async ({ project, entries, legacy, out }) => {
    const { build } = await import('esbuild');
    await build({
      ...esbuildOptions(legacy),
      entryPoints: entries.map((entry) => join(project, 'src', `${entry}.ts`)),
      outdir: out,
      bundle: true,
      minify: true,
      ...options,
      platform: 'node',
      format: 'esm',
      // pino is CommonJS, and requires Node's own modules.
      banner: {
        js: "import { createRequire as bannerRequire } from 'node:module'; const require = bannerRequire(import.meta.url);",
      },
    });
  };
}

export const COMPILERS = {
  'tsc 7': tsc(join(CHECKOUT, 'node_modules/typescript/bin/tsc')),
  'tsc 5.9': tsc(join(TOOLS, 'typescript-5/bin/tsc')),
  esbuild: fileByFile(async (source, legacy) => {
    const { transform } = await import('esbuild');
    return (await transform(source, { loader: 'ts', keepNames: true, ...esbuildOptions(legacy) }))
      .code;
  }),
  'esbuild, bundled and minified': minifiedBundle({ keepNames: true }),
  SWC: fileByFile(async (source, legacy) => {
    const { transform } = await import('@swc/core');
    const { code } = await transform(source, {
      swcrc: false,
      jsc: {
        target: 'es2022',
        parser: { syntax: 'typescript', decorators: true },
        transform: legacy ? { legacyDecorator: true } : { decoratorVersion: '2023-11' },
      },
    });
    return code;
  }),
  Babel: fileByFile(async (source, legacy) => {
    const { transformAsync } = await import('@babel/core');
    const result = await transformAsync(source, {
      cwd: import.meta.dirname,
      filename: 'fixture.ts',
      configFile: false,
      babelrc: false,
      presets: ['@babel/preset-typescript'],
      plugins: [['@babel/plugin-proposal-decorators', { version: legacy ? 'legacy' : '2023-11' }]],
    });
    return result.code;
  }),
} satisfies Record<string, Compiler>;
