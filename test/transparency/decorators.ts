import {
  authorize,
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
  validate,
} from 'callwrap';

export interface Row {
  /** Fresh decorators, outermost first, set so that they let every call through once. */
  make: () => any[];
  /** It has to see the outcome, so it awaits thenables and refuses generators. */
  awaits?: boolean;
}

const passThrough = defineDecorator('passThrough', () => (_call, next) => next());

const alone: Record<string, Row> = {
  traced: {
    make: () => [traced({ attributes: () => ({ a: 1 }), resultAttributes: () => ({ b: 1 }) })],
  },
  timed: { make: () => [timed] },
  logged: { make: () => [logged({ start: true, args: true, result: true })] },
  rateLimit: { make: () => [rateLimit({ limit: 1000, perMs: 1000 })] },
  validate: { make: () => [validate({ args: [() => true] })] },
  authorize: { make: () => [authorize({ allow: () => true })] },
  defineDecorator: { make: () => [passThrough] },
  retry: { make: () => [retry({ on: () => false })], awaits: true },
  timeout: { make: () => [timeout({ ms: 60_000 })], awaits: true },
  circuitBreaker: { make: () => [circuitBreaker({ minCalls: 1000 })], awaits: true },
  concurrency: { make: () => [concurrency({ max: 1000 })], awaits: true },
  cached: { make: () => [cached({ ttlMs: 1000 })], awaits: true },
};

function stack(...names: string[]): Row {
  return {
    make: () => names.flatMap((name) => alone[name].make()),
    awaits: names.some((name) => alone[name].awaits),
  };
}

export const ROWS: Record<string, Row> = {
  ...alone,
  'observers stacked': stack('traced', 'timed', 'logged'),
  'observers between policies': stack(
    'authorize',
    'timed',
    'rateLimit',
    'logged',
    'validate',
    'traced',
  ),
  'the usual four': stack('timed', 'logged', 'retry', 'rateLimit'),
  'all stacked': stack(...Object.keys(alone)),
};
