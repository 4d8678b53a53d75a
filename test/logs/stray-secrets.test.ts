import assert from 'node:assert/strict';
import { test } from 'node:test';
import { configure, redactText } from 'callwrap';
import { startTelemetry } from 'callwrap/node';
import { reportOf } from './failing.js';

const LONG = `ghp_${'a1B2'.repeat(9)}`;

for (const url of [
  `https://${LONG}@git.example/x`,
  'https://t0ken@git.example/x',
  'git+https://t0k+en==@git.example/x',
  `https://${LONG}:x-oauth-basic@git.example/x`,
  'https://t0ken:@git.example/x',
  'https://t0k!en@git.example/x',
]) {
  test(`the token in ${url} is redacted, and the rest of the message stays`, async () => {
    const { all, err } = await reportOf(new Error(`clone ${url} failed`));
    assert.doesNotMatch(all, /t0k|ghp_/);
    assert.match(err.message, /^clone (git\+)?https:\/\/\[redacted\].*@git\.example\/x failed$/);
  });
}

test("a user's name, and an @ further on in a URL, are no tokens", () => {
  for (const text of [
    'ssh://git@git.example/x',
    'postgres://app@db/shop',
    'https://registry.example/@scope/name',
    'https://ann:[redacted]@git.example',
    'https://git.example,ann@mail.example',
  ]) {
    assert.equal(redactText(text), text);
  }
});

test('an unknown option is named, and its text is not shown', () => {
  for (const refuse of [startTelemetry, configure] as any) {
    for (const apiKey of ['k-123', 123456]) {
      assert.throws(() => refuse({ apiKey }), /: unknown option apiKey\. The options are /);
    }
  }
});
