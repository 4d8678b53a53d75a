import { execSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';

/** Where the tools lie. They are kept out of the root's dependencies, since they take 700 MB. */
export const TOOLS: string = join(import.meta.dirname, 'node_modules');

/** The program of each major release of Node. */
export const NODE = {
  20: join(TOOLS, 'node-20/bin/node'),
  22: join(TOOLS, 'node-22/bin/node'),
  24: process.execPath,
};

export const BUN: string = join(TOOLS, 'bun/bin/bun.exe');

/** Installs the tools if they are missing or older than the lock. */
export function installTools(): void {
  const stamp = join(TOOLS, '.installed-from');
  const lock = readFileSync(join(import.meta.dirname, 'package-lock.json'));
  const digest = createHash('sha256').update(lock).digest('hex');
  if (existsSync(stamp) && readFileSync(stamp, 'utf8') === digest) return;
  console.error('Installing the compilers and runtimes that the tests use…');
  execSync('npm ci --include=dev --prefer-offline --no-audit --no-fund --loglevel=error', {
    cwd: import.meta.dirname,
    stdio: ['ignore', 2, 2],
  });
  writeFileSync(stamp, digest);
}

// `npm test` runs this file first, so that test files which run side by side do not both install.
if (import.meta.main) installTools();
