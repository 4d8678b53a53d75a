import assert from 'node:assert/strict';
import { once } from 'node:events';
import { PassThrough } from 'node:stream';
import { text } from 'node:stream/consumers';
import { test } from 'node:test';
import { retry } from '@callwrap/retry';
import { captureTelemetry } from '@callwrap/testing';

const upload = () => new PassThrough().end('report');

async function attemptsOn(argument, read = async (_argument): Promise<unknown> => 0) {
  using _ = captureTelemetry();
  let attempts = 0;
  const send = retry({ backoff: () => 0 })(async (given) => {
    attempts++;
    await read(given);
    throw new RangeError('busy');
  });
  await assert.rejects(send(argument), RangeError);
  return attempts;
}

test('a stream that was peeked at before the call is still an input', async () => {
  const stream = upload();
  await once(stream, 'readable');
  stream.unshift(stream.read(2));
  assert.equal(await attemptsOn(stream, text), 1);
});

test('so is one that the attempt takes out of its list', async () => {
  assert.equal(await attemptsOn([upload()], (files) => text(files.shift())), 1);
});

test("a request that was parsed before the call is none, also in a framework's context", async () => {
  const req = upload();
  await text(req);
  for (const argument of [req, { req }, { ctx: { req } }, { context: { request: req } }]) {
    assert.equal(await attemptsOn(argument), 3);
  }
});
