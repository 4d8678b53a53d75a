import assert from 'node:assert/strict';
import { test } from 'node:test';
import { runApp } from '../../../../test/node/app.js';
import { widthOf } from './text.js';

/** Runs `source`, and returns the lines between each trace's title and its first span, `order`. */
async function drawn(source: string, columns = 100): Promise<string[][]> {
  const { stderr, code } = await runApp(
    `import { addAttributes, withAttributes } from '@callwrap/core';
    startTelemetry(patient);
    const order = traced(function order(attributes = {}) { work(); addAttributes(attributes); work(); });
    ${source}`,
    { env: { CALLWRAP_CONSOLE: '1', OTEL_EXPORTER_OTLP_ENDPOINT: '', COLUMNS: `${columns}` } },
  );
  assert.equal(code, 0, stderr);
  const traces = [...stderr.matchAll(/^── trace [^\n]*\n(.*?)^order /gms)];
  return traces.map(([, lines]) => lines.split('\n').slice(0, -1));
}

test("a trace's attributes are drawn once, redacted, under its title", async () => {
  const traces = await drawn(
    `withAttributes({ 'tenant.id': 'acme' }, () => order({ seats: 3, apiKey: 'hunter2' }));
    order({ 'tenant.id': 'globex' });
    order();`,
  );
  assert.deepEqual(traces, [
    ['tenant.id=acme  seats=3  apiKey=[redacted]'],
    ['tenant.id=globex'],
    [],
  ]);
});

test('newlines and escape sequences in attributes stay data', async () => {
  const evil = JSON.stringify('a\nb\x1b[2J\x9b\u202e');
  const escaped = String.raw`a\nb\u{1b}[2J\u{9b}\u{202e}`;
  assert.deepEqual(await drawn(`order({ [${evil}]: ${evil} });`), [[`${escaped}=${escaped}`]]);
});

test('many or long attributes take three lines, none wider than the terminal', async () => {
  const many = Object.fromEntries(Array.from({ length: 30 }, (_, i) => [`k${i}`, '注文🙂']));
  const source = `order(${JSON.stringify({ long: 'x'.repeat(200), ...many })});`;
  for (const columns of [40, 100]) {
    const [lines] = await drawn(source, columns);
    assert.deepEqual(
      lines.map((line) => line.endsWith('…')),
      [true, false, true],
    );
    assert.equal(Math.max(...lines.map(widthOf)), columns);
    assert.match(lines[1], /^k0=注文🙂 {2}k1=/);
  }
});
