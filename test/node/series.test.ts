import assert from 'node:assert/strict';
import { rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { installTools } from '../toolchains/install-tools.js';
import { createProject } from '../toolchains/project.js';
import { runApp } from './app.js';
import { startCollector } from './collector.js';
import { assertSeriesRemembered, SERIES_PROGRAM } from './series.js';

installTools();

for (const sdk of [2, 3] as const) {
  test(`on SDK ${sdk}, a histogram finds each series once, and its figures are the same`, async (t) => {
    const cwd = createProject(sdk);
    t.after(() => rmSync(cwd, { recursive: true }));
    writeFileSync(join(cwd, 'series.mjs'), SERIES_PROGRAM);
    const collector = await startCollector(t);
    const { stdout } = await runApp(undefined, { cwd, args: ['series.mjs'], env: collector.env });
    assertSeriesRemembered(collector, stdout);
  });
}

test('on an SDK whose private fields have other names, a histogram records as usual', async (t) => {
  const collector = await startCollector(t);
  const { stderr } = await runApp(
    `const { metrics } = await import('@opentelemetry/api');
    startTelemetry(patient);
    const meters = Object.getPrototypeOf(metrics.getMeter('other'));
    const { createHistogram } = meters;
    meters.createHistogram = function (...args) {
      const hidden = createHistogram.apply(this, args);
      return { record: (...given) => hidden.record(...given) };
    };
    work(); work();`,
    { env: collector.env },
  );
  assert.deepEqual([collector.callCount(), stderr], [2, '']);
});
