// Installs and builds whatever is missing or stale. Plain JavaScript, since it runs before any
// dependency exists.
import { spawnSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';

process.chdir(fileURLToPath(new URL('..', import.meta.url)));

/** @param {string} command */
function run(command) {
  const { status } = spawnSync(command, { shell: true, stdio: ['ignore', 2, 2] });
  if (status !== 0) process.exit(status ?? 1);
}

const stamp = 'node_modules/.callwrap-lock-hash';
const wanted = createHash('sha256').update(readFileSync('package-lock.json')).digest('hex');

if (!existsSync(stamp) || readFileSync(stamp, 'utf8') !== wanted) {
  console.error('Installing dependencies…');
  // Engine warnings are hidden: the tools that need a newer Node get the one installed here.
  run('npm ci --include=dev --no-audit --no-fund --loglevel=error');
  writeFileSync(stamp, wanted);
}
run('npm run -s build');
