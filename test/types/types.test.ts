// Each case must compile, and each of its `@ts-expect-error` lines must not.
import assert from 'node:assert/strict';
import { readdirSync, readFileSync } from 'node:fs';
import { test } from 'node:test';
import { typeCheck } from '../support/type-check.ts';

const cases = readdirSync(new URL('cases', import.meta.url)).map(
  (name) => `test/types/cases/${name}`,
);

test('the types hold under standard decorators', () =>
  assert.doesNotReject(typeCheck(cases, false)));

test('the types hold under experimentalDecorators', () =>
  assert.doesNotReject(
    typeCheck(
      cases.filter((file) => !file.endsWith('standard-only.ts')),
      true,
    ),
  ));

for (const isLegacy of [false, true]) {
  test(`the compiler names a mistake, with experimentalDecorators ${isLegacy}`, async () => {
    const source = readFileSync(new URL('mistakes.ts', import.meta.url), 'utf8').split('\n');
    const output = await typeCheck(['test/types/mistakes.ts'], isLegacy).then(assert.fail, String);
    const errors = output.split('test/types/mistakes.ts(').slice(1);
    assert.equal(errors.length, 5);
    for (const error of errors) {
      const expected = source[Number.parseInt(error, 10) - 2].trim().slice('// '.length);
      assert.ok(error.includes(expected), error);
      assert.doesNotMatch(error, /accessor/);
    }
  });
}
