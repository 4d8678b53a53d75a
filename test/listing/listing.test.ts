import assert from 'node:assert/strict';
import { readFileSync, writeFileSync } from 'node:fs';
import { test } from 'node:test';
import { listApi } from './api.ts';
import { listTelemetry } from './telemetry.ts';

for (const [name, list] of Object.entries({ api: listApi, telemetry: listTelemetry })) {
  test(`${name}.txt is up to date (if the change is meant: npm run listing)`, async () => {
    const file = new URL(`${name}.txt`, import.meta.url);
    const listing = await list();
    if (process.argv.includes('--write')) writeFileSync(file, listing);
    assert.deepEqual(listing.split('\n'), readFileSync(file, 'utf8').split('\n'));
  });
}

test('the telemetry reference has every event and name', () => {
  const read = (path) => readFileSync(new URL(path, import.meta.url), 'utf8');
  const reference = read('../../docs/telemetry.md');
  const names = read('telemetry.txt').match(/(?<=^log )\w+|^callwrap\..*/gm);
  assert.deepEqual(
    names.filter((name) => !reference.includes(`\`${name}\``)),
    [],
  );
});
