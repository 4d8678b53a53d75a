// Lists the names in the telemetry that the decorators really emit.
import assert from 'node:assert/strict';
import { globSync, readFileSync } from 'node:fs';
import { captureTelemetry, fakeClock } from 'callwrap/testing';
import { pino } from 'pino';
import { ROOT } from '../support/type-check.ts';
import { provokeAll } from './provoke.ts';

const SOURCE = globSync(`${ROOT}packages/*/src/**/*.ts`)
  .filter((file) => !file.endsWith('.test.ts'))
  .map((file) => readFileSync(file, 'utf8'))
  .join('\n');

const inSource = (pattern) =>
  [...new Set([...SOURCE.matchAll(pattern)].map(([, name]) => name))].sort();

export async function listTelemetry(): Promise<string> {
  using t = captureTelemetry({ level: 'trace' });
  using clock = fakeClock();
  await provokeAll(clock);

  const keysByTitle = new Map<string, Set<string>>();
  const add = (title, fields) =>
    keysByTitle.set(title, new Set([...(keysByTitle.get(title) ?? []), ...Object.keys(fields)]));
  for (const span of t.spans()) {
    add(`span ${span.name}`, span.attributes);
    for (const event of span.events) add(`span event ${event.name}`, event.attributes);
  }
  for (const line of t.logs()) {
    add(
      `log ${line.event}${line.policy ? ` from ${line.policy}` : ''} at ${pino.levels.labels[line.level]}`,
      line,
    );
  }
  for (const { name, unit, attributes } of await t.metrics())
    add(`metric ${name} [${unit}]`, attributes);

  const unprovoked = inSource(/\.event\(\s*'(\w+)'/g).filter((name) => t.logs(name).length === 0);
  assert.deepEqual(unprovoked, [], 'provoke.ts has to cause these events');

  const emitted = [...keysByTitle].map(
    ([title, keys]) => `${title}: ${[...keys].sort().join(' ')}`,
  );
  // These include what only `startTelemetry` sets or reads.
  const named = inSource(/\b(callwrap\.[a-z_.]+(?=')|CALLWRAP_[A-Z_]+|LOG_LEVEL)/g);
  return [
    '# Emitted',
    ...emitted.sort(),
    '',
    '# Names, error codes and variables in the source',
    ...named,
    '',
  ].join('\n');
}
