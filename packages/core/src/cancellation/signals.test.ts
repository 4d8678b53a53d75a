import assert from 'node:assert/strict';
import { getEventListeners } from 'node:events';
import { test } from 'node:test';
import { setFlagsFromString } from 'node:v8';
import { runInNewContext } from 'node:vm';
import { currentSignal, traced, untilAborted, withSignal } from '@callwrap/core';
import { captureTelemetry } from '@callwrap/testing';

const tick = () => new Promise(setImmediate);
setFlagsFromString('--expose-gc');
const gc = runInNewContext('gc');

async function collectUntil(isDone) {
  for (let i = 0; i < 50 && !isDone(); i++) {
    await tick();
    gc();
  }
  assert.ok(isDone());
}

test('the signal follows the async context, and is gone outside it', async () => {
  const { signal } = new AbortController();
  const seen = withSignal(signal, () => tick().then(currentSignal));
  assert.deepEqual([currentSignal(), (await seen) === signal], [undefined, true]);
  assert.equal(
    withSignal(signal, () => withSignal(undefined, currentSignal)),
    signal,
  );
  assert.throws(
    () => withSignal(new AbortController() as any, () => {}),
    /expected an AbortSignal, got an object/,
  );
});

test('nested signals both cancel, each with its own reason', () => {
  for (const which of [0, 1]) {
    const controllers = [new AbortController(), new AbortController()];
    const both = withSignal(controllers[0].signal, () =>
      withSignal(controllers[1].signal, currentSignal),
    );
    assert.equal(both.aborted, false);
    controllers[which].abort(which);
    assert.equal(both.reason, which);
  }
});

test('a long-lived signal keeps nothing of the calls made under it', async () => {
  const { signal } = new AbortController();
  const references = [];
  await withSignal(signal, async () => {
    for (let i = 0; i < 100; i++) {
      await withSignal(new AbortController().signal, () => {
        references.push(new WeakRef(currentSignal()));
        return untilAborted(tick(), currentSignal());
      });
    }
  });
  await collectUntil(() => references.every((reference) => !reference.deref()));
  assert.deepEqual(getEventListeners(signal, 'abort'), []);
});

test('a signal that has been nested thousands of times still aborts all that is in use', async () => {
  const controller = new AbortController();
  const nest = () => withSignal(new AbortController().signal, currentSignal);
  const signals = withSignal(controller.signal, () => Array.from({ length: 3500 }, nest));
  await tick();
  gc();
  controller.abort('stop');
  assert.deepEqual([...new Set(signals.map((signal) => signal.reason))], ['stop']);
});

test('untilAborted rejects with the reason, and a later failure of the work goes unheard', async () => {
  const controller = new AbortController();
  const work = Promise.withResolvers();
  const result = untilAborted(work.promise, controller.signal);
  controller.abort('stop');
  await assert.rejects(result, (reason) => reason === 'stop');
  work.reject(new Error('late'));
  await tick();
});

test('a generator that is dropped, started or not, ends its span as cancelled once it is collected', async () => {
  using t = captureTelemetry();
  const rows = traced(function* () {
    yield 1;
    yield 2;
  });
  rows();
  rows().next();
  await collectUntil(() => t.spans().length === 2);
  assert.deepEqual(
    t.spans().map((span) => span.attributes['callwrap.cancelled']),
    [true, true],
  );
});
