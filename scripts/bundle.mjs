// Joins the compiled modules of each package that `import 'callwrap'` loads into one file for each
// entry point. Node takes about half a millisecond to load a module, and there are over eighty.
import { readFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { build } from 'esbuild';

process.chdir(fileURLToPath(new URL('..', import.meta.url)));

/** @param {string} folder */
const manifestOf = (folder) => JSON.parse(readFileSync(`${folder}/package.json`, 'utf8'));

for (const folder of manifestOf('.').workspaces) {
  for (const { default: target } of Object.values(manifestOf(folder).exports)) {
    if (!target?.startsWith('./dist/bundle/')) continue;
    await build({
      entryPoints: [`${folder}/${target.replace('/bundle/', '/')}`],
      outfile: `${folder}/${target}`,
      bundle: true,
      packages: 'external',
      platform: 'node',
      format: 'esm',
      charset: 'utf8',
    });
  }
}
