// Joins each package's compiled modules into about one file for each entry point, since Node takes
// half a millisecond to load a module.
import { rmSync } from 'node:fs';
import { basename, resolve } from 'node:path';
import { external, join } from './esbuild.mjs';
import { workerSource } from './worker.mjs';
import { entriesOf, specifierOf } from './workspaces.mjs';

/** @param {string} folder */
export async function joinWorkspace(folder) {
  const outdir = `${folder}/dist/bundle`;
  rmSync(outdir, { recursive: true, force: true });
  const worker = folder === 'packages/node' ? await workerSource(outdir) : undefined;
  // A `.cts` source stays a file of its own, where `require` means the same to Node and to bundlers.
  const commonJs = new Set();
  const keepCommonJs = external(/^\..*\.cjs$/, ({ resolveDir, path }) => {
    commonJs.add(resolve(resolveDir, path));
    return `./${basename(path)}`;
  });
  await join({
    entryPoints: entriesOf(folder).map(({ compiled }) => compiled),
    entryNames: '[name]',
    outdir,
    format: 'esm',
    splitting: true,
    packages: 'external',
    define: worker && { WORKER_SOURCE: JSON.stringify(worker) },
    // To a workspace's package.json `#core` is @callwrap/core, and to the root's it is core's file.
    plugins: [
      external(/^@callwrap\/core\b/, ({ path }) => path.replace('@callwrap/', '#')),
      keepCommonJs,
    ],
  });
  await join({
    entryPoints: [...commonJs],
    entryNames: '[name]',
    outdir,
    outExtension: { '.js': '.cjs' },
    packages: 'external',
  });
}

/** @type {(names: string[], entries: import('./workspaces.mjs').Entry[]) => Promise<unknown>} */
export function writeRootEntries(names, entries) {
  const toFile = ({ path }) =>
    specifierOf('dist/index.js', entries.find(({ specifier }) => specifier === path).joined);
  return join({
    entryPoints: names.map((name) => `packages/callwrap/dist/${name}.js`),
    outdir: 'dist',
    format: 'esm',
    plugins: [external(/^@callwrap\//, toFile)],
  });
}
