import assert from 'node:assert/strict';
import { test } from 'node:test';
import {
  cached,
  circuitBreaker,
  concurrency,
  defineDecorator,
  logged,
  rateLimit,
  retry,
  timed,
  timeout,
  traced,
  unwrap,
  validate,
  whenSettled,
} from 'callwrap';
import { captureTelemetry, fakeClock } from 'callwrap/testing';
import * as fc from 'fast-check';
import { FORMS } from './forms.ts';

test('@timed @logged @retry @rateLimit gives one span, one line with its ids and one histogram point', async () => {
  using t = captureTelemetry({ level: 'trace' });
  class Payments {
    @timed
    @logged
    @retry
    @rateLimit({ limit: 5, perMs: 1000 })
    async charge(cents) {
      return cents;
    }
  }
  assert.equal(await new Payments().charge(5), 5);
  const [span, ...moreSpans] = t.spans();
  const [line, ...moreLines] = t.logs();
  const points = await t.metrics('callwrap.call.duration');
  assert.deepEqual([moreSpans, moreLines], [[], []]);
  assert.deepEqual(
    [span.name, span.kind, span.status, span.attributes],
    ['Payments.charge', 0, { code: 0 }, { 'code.function.name': 'Payments.charge' }],
  );
  const { traceId, spanId } = span.spanContext();
  assert.deepEqual(
    [line.level, line.call, line.event, line.trace_id, line.span_id, line.trace_flags],
    [30, 'Payments.charge', 'return', traceId, spanId, '01'],
  );
  assert.deepEqual(
    points.map((point) => [point.unit, point.count, point.attributes]),
    [['s', 1, span.attributes]],
  );
});

test('all observers together add one promise hop', async () => {
  using _ = captureTelemetry();
  const hops = async (fn) => {
    let done = false;
    let count = 0;
    fn().then(() => {
      done = true;
    });
    for (; !done; count++) await null;
    return count;
  };
  const bare = async () => {};
  assert.equal(
    await hops(traced({ resultAttributes: () => ({}) })(timed(logged({ result: true })(bare)))),
    (await hops(bare)) + 1,
  );
});

const tag = defineDecorator<string>(
  'tag',
  (label) => (_call, next) => whenSettled(next, (value) => `${label}(${value})`),
);
const backoff = { jitter: 'none', initialMs: 10 } as const;

/** Each makes a decorator that notes in `log` what it sees. */
const LAYERS: Record<string, (log, isAsync) => any> = {
  traced: () => traced,
  logged: (log) =>
    logged({ args: (n) => log.push(`args ${n}`), result: (value) => log.push(`result ${value}`) }),
  timed: (log) => timed({ onTiming: ({ durationMs }) => log.push(`took ${durationMs}`) }),
  retry: (log) =>
    retry({ attempts: 2, backoff, onRetry: ({ delayMs }) => log.push(`retry in ${delayMs}`) }),
  timeout: () => timeout({ ms: 25 }),
  circuitBreaker: () => circuitBreaker({ minCalls: 2, openMs: 40 }),
  rateLimit: (_, isAsync) => rateLimit({ limit: 3, perMs: 100, maxWaitMs: isAsync ? 50 : 0 }),
  concurrency: () => concurrency({ max: 1 }),
  cached: () => cached({ ttlMs: 60 }),
  validate: () => validate({ args: [(n) => n !== 2] }),
  tag: (log) => tag(`t${log.length}`),
};

/** A wrapper that is none of ours, so that nothing fuses across it. */
function opaque(fn, isAsync) {
  const plain = function (...args) {
    return fn.apply(this, args);
  };
  return isAsync
    ? Object.setPrototypeOf(
        plain,
        Object.getPrototypeOf(async () => {}),
      )
    : plain;
}

async function play({ names, isAsync, script, inputs }, combine) {
  using _ = captureTelemetry();
  using clock = fakeClock();
  const log: string[] = [];
  let runs = 0;
  const body = (n) => {
    const { fails } = script[runs++ % script.length];
    log.push(`run ${n} at ${clock.now()}`);
    if (fails) throw new RangeError(`failure ${runs}`);
    return `${n}:${runs}`;
  };
  const slow = async (n) => {
    await clock.sleep(script[runs % script.length].ms);
    return body(n);
  };
  const fn = combine(
    names.map((name) => LAYERS[name](log, isAsync)),
    isAsync ? slow : body,
  );
  for (const input of inputs) {
    try {
      const result = fn(input);
      log.push(`promise: ${result instanceof Promise}`, `gave ${await clock.run(result)}`);
    } catch (error) {
      log.push(`failed ${error.name} ${error instanceof RangeError ? error.message : ''}`);
    }
    log.push(`ended at ${clock.now()}`);
    await clock.advance(5);
  }
  await clock.advance(1000);
  return log;
}

test('any stack behaves like the same layers nested by hand', async () => {
  const scenario = fc.record({
    names: fc.array(fc.constantFrom(...Object.keys(LAYERS)), { minLength: 2, maxLength: 6 }),
    isAsync: fc.boolean(),
    script: fc.array(fc.record({ fails: fc.boolean(), ms: fc.constantFrom(0, 7, 31) }), {
      minLength: 1,
      maxLength: 5,
    }),
    inputs: fc.array(fc.integer({ min: 0, max: 3 }), { minLength: 1, maxLength: 6 }),
  });
  await fc.assert(
    fc.asyncProperty(scenario, fc.constantFrom(...Object.values(FORMS)), async (given, form) => {
      const byHand = (layers, fn) =>
        layers.reduceRight((inner, layer) => layer(opaque(inner, given.isAsync)), fn);
      assert.deepEqual(await play(given, form), await play(given, byHand));
    }),
    { seed: 20_261_221, numRuns: 400 },
  );
});

test('wrapping a wrapped function leaves the old one usable, and unwrap gives the original', () => {
  using t = captureTelemetry();
  const original = () => 'x';
  const inner = tag('a')(original);
  const outer = tag('b')(inner);
  assert.deepEqual([outer(), inner(), t.spans().length], ['b(a(x))', 'a(x)', 2]);
  assert.deepEqual(
    [unwrap(outer), unwrap(inner), unwrap(original)],
    [original, original, original],
  );
});

test("another library's decorator keeps its place and its metadata, above or below ours", async () => {
  await import('reflect-metadata');
  using _ = captureTelemetry();
  const replacing = (make) => (first, _key, descriptor) =>
    descriptor ? { ...descriptor, value: make(descriptor.value) } : make(first);
  const mark = (key) =>
    replacing((fn) => {
      Reflect.defineMetadata(key, true, fn);
      return fn;
    });
  // It copies properties, as many do, and must not be taken for one of our wrappers.
  const foreign = replacing((fn) =>
    Object.defineProperties(() => `f(${fn()})`, Object.getOwnPropertyDescriptors(fn)),
  );
  for (const form of Object.values(FORMS)) {
    assert.equal(form([tag('a'), foreign, tag('b')], () => 'x')(), 'a(f(b(x)))');
    const marked = form([mark('above'), timed, mark('between'), retry, mark('below')], () => {});
    assert.deepEqual(Reflect.getOwnMetadataKeys(marked).sort(), ['above', 'below', 'between']);
  }
});
