import assert from 'node:assert/strict';
import { execSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { before, describe, it } from 'node:test';
import { LONG_WINDOW } from '../../../../test/support/checkout.js';

const ROOT = new URL('../../../../', import.meta.url);

describe('npm start', () => {
  let output;
  before(() => {
    const { scripts } = JSON.parse(readFileSync(new URL('package.json', ROOT), 'utf8'));
    // Throws unless the exit code is 0.
    output = execSync(scripts.start, {
      cwd: ROOT,
      env: { PATH: process.env.PATH, ...LONG_WINDOW },
      encoding: 'utf8',
    });
  });
  const step = (number) => output.split(/^\d\. /m)[number];

  it('draws a waterfall with a rate-limit wait and a retry', () => {
    for (const row of ['queued', '✗ attempt 1', 'retry backoff', 'attempt 2']) {
      assert.match(step(3), new RegExp(`─ ${row} .*[━┄]`));
    }
  });

  it("prints each order's log lines with the id of its trace", () => {
    for (const number of [1, 2, 3, 4]) {
      const [, drawn] = /── trace (\w{8})/.exec(step(number));
      const logged = [...step(number).matchAll(/^\w+ +trace (\w{8})/gm)].map(([, id]) => id);
      assert.deepEqual([...new Set(logged)], [drawn]);
    }
  });

  it('ends with the table of metrics', () => {
    assert.match(step(4), /^function +calls +errors +p50 +p95 +p99/m);
    assert.match(step(4), /^Orders\.place +4 +1 /m);
    assert.match(step(4), /^Payments\.charge +3 +0 .*retry ×1/m);
  });

  it('fits two screens, with no warning and no card token', () => {
    const lines = output.split('\n');
    assert.ok(lines.length <= 90, `${lines.length} lines`);
    assert.deepEqual(
      lines.filter((line) => line.length > 100),
      [],
    );
    assert.doesNotMatch(output, /Warning|tok_visa/);
  });
});
