import { execSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';

/** Where the tools lie. They are kept out of the root's dependencies, since they take 700 MB. */
export const TOOLS: string = join(import.meta.dirname, 'node_modules');

/** Installs the tools if they are missing or older than the lock. Only one test file may call it. */
export function installTools(): void {
  const stamp = join(TOOLS, '.installed-from');
  const lock = readFileSync(join(import.meta.dirname, 'package-lock.json'));
  const digest = createHash('sha256').update(lock).digest('hex');
  if (existsSync(stamp) && readFileSync(stamp, 'utf8') === digest) return;
  execSync('npm ci --include=dev --prefer-offline --no-audit --no-fund --loglevel=error', {
    cwd: import.meta.dirname,
    stdio: 'pipe',
  });
  writeFileSync(stamp, digest);
}
