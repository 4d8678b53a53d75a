// Each case must compile, and each of its `@ts-expect-error` lines must not.
import assert from 'node:assert/strict';
import { readdirSync } from 'node:fs';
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
