import assert from 'node:assert/strict';
import { spawnSync } from 'node:child_process';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { test } from 'node:test';
import { fileURLToPath } from 'node:url';

for (const [suite, advice] of [
  ['jaeger', /jaeger is missing: run `npm run jaeger -- --build`/],
  ['dashboard', /prometheus is missing: apt-get install prometheus/],
] as const) {
  test(`without its server, the ${suite} suite is skipped with advice, and fails under CI=true`, (t) => {
    const empty = mkdtempSync(join(tmpdir(), 'callwrap-empty-'));
    t.after(() => rmSync(empty, { recursive: true }));
    const file = fileURLToPath(new URL(`${suite}.test.ts`, import.meta.url));

    for (const [CI, expected] of [
      ['', 0],
      ['true', 1],
    ] as const) {
      const { status, stdout, stderr } = spawnSync(process.execPath, ['--import', 'tsx', file], {
        env: { PATH: empty, XDG_CACHE_HOME: empty, CI },
        encoding: 'utf8',
      });
      assert.equal(status, expected, stderr);
      assert.match(stdout + stderr, advice);
    }
  });
}
