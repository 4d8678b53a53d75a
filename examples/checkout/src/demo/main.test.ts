import assert from 'node:assert/strict';
import { execSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { before, describe, it } from 'node:test';
import { LONG_WINDOW } from '../../../../test/support/checkout.js';

const ROOT = new URL('../../../../', import.meta.url);

/** Throws unless the exit code is 0. */
function npmStart(env: NodeJS.ProcessEnv): string {
  const { scripts } = JSON.parse(readFileSync(new URL('package.json', ROOT), 'utf8'));
  return execSync(scripts.start, {
    cwd: ROOT,
    env: { PATH: process.env.PATH, ...env },
    encoding: 'utf8',
  });
}

/** Each log line, with the lines that it wraps onto. */
const logLines = (output: string): string[] => output.match(/^\w+ +trace \w{8}.*(\n +.*)*/gm) ?? [];

describe('npm start', () => {
  let output;
  before(() => {
    output = npmStart(LONG_WINDOW);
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

  it('names the customer in every log line, and once for each trace', () => {
    for (const number of [1, 2, 3, 4]) {
      const [logs, waterfall] = step(number).split(/^── trace .*\n/m);
      const customers = logLines(logs).map((line) => /customer\.id=(\S+)/.exec(line)?.[1]);
      assert.deepEqual([...new Set(customers)], ['c-42']);
      assert.deepEqual(waterfall.match(/.*customer.*/g), ['customer.id=c-42']);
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

describe("CALLWRAP_DEBUG_VALUES='Payments.*' npm start", () => {
  it("shows each charge's arguments and result, with the card's token redacted", () => {
    const output = npmStart({ CALLWRAP_DEBUG_VALUES: 'Payments.*', CHARGE_LIMIT: '1000' });
    const shown =
      /Payments\.charge returned .*args=\[([\w-]{36}),(\d+),\[redacted\]\]\s+result=ch_\1/s;
    const lines = logLines(output).filter((line) => line.startsWith('debug'));
    assert.deepEqual(
      lines.map((line) => shown.exec(line)?.[2]),
      ['900', '450', '1350'],
    );
    assert.doesNotMatch(lines.join('\n'), /.{101}/);
    assert.doesNotMatch(output, /tok_visa/);
  });
});
