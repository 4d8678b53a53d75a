import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import { test } from 'node:test';
import { fileURLToPath } from 'node:url';

const main = fileURLToPath(new URL('../dist/main.js', import.meta.url));
const table = execFileSync(process.execPath, [main], { encoding: 'utf8', timeout: 300_000 });

function row(label: string): { calls: number; perCall: number } {
  const [, calls, requests] = table.match(new RegExp(`^${label} +(\\d+) +(\\d+) `, 'm')) ?? [];
  return { calls: Number(calls), perCall: Number(requests) / Number(calls) };
}

test('three layers of three attempts send 27 requests for each call', () => {
  assert.equal(row('no remedy').perCall, 27, table);
});

test('with skipExhausted they send 3', () => {
  assert.equal(row('skipExhausted').perCall, 3, table);
});

test('with one 10% budget they still retry, and send about 1.1 over a long run', () => {
  const { calls, perCall } = row('shared 10% budget');
  assert.ok(calls >= 1000 && perCall > 1.05 && perCall <= 1.11, table);
});
