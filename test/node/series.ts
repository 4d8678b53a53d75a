// Checks, on any release of the SDK, that remembering a histogram's series changes no figure.
import assert from 'node:assert/strict';

/**
 * Records the same values through a meter of callwrap's and through another, over several
 * collections, and prints how often the SDK serialised attributes for each.
 */
export const SERIES_PROGRAM = `import { metrics } from '@opentelemetry/api';
  import { startTelemetry } from 'callwrap/node';
  const withoutId = { process: ({ id, ...rest }) => rest };
  const views = ['callwrap/probe', 'other'].flatMap((meterName) => [
    { meterName, instrumentName: 'size', name: meterName + '.limited', aggregationCardinalityLimit: 4 },
    { meterName, instrumentName: 'size', name: meterName + '.merged', attributesProcessors: [withoutId] },
  ]);
  const telemetry = startTelemetry({ shutdownTimeoutMs: 60000, views });
  const { stringify } = JSON;
  let serialised = 0;
  JSON.stringify = (...args) => (serialised++, stringify(...args));
  const sets = [{}, { a: 1 }, { a: '1' }, { a: 1, b: true }, { b: true, a: 1 }, { a: [1] }, { a: 1, id: 7 }];
  for (const name of ['callwrap/probe', 'other']) {
    const histogram = metrics.getMeter(name).createHistogram('size');
    for (let round = 0; round < 3; round++) {
      for (let i = 0; i < 70; i++) histogram.record(i - 1, { ...sets[(i + round) % sets.length] });
      await telemetry.flush();
    }
    histogram.record(1, { a: 1 });
    serialised = 0;
    for (let i = 0; i < 100; i++) histogram.record(i, { a: 1 });
    console.log(serialised);
  }`;

export function assertSeriesRemembered(collector, stdout: string): void {
  const [ours, theirs] = stdout.trim().split('\n').map(Number);
  assert.equal(ours, 0);
  assert.ok(theirs >= 100);
  for (const view of ['limited', 'merged']) {
    const [remembered, plain] = ['callwrap/probe', 'other'].map((meter) =>
      collector
        .points(`${meter}.${view}`)
        .map(({ startTimeUnixNano, timeUnixNano, ...figures }) => figures),
    );
    assert.ok(plain.length > 3);
    assert.deepEqual(remembered, plain);
  }
}
