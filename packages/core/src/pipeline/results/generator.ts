import { types } from 'node:util';
import { isAsyncIterable } from '../../shapes/streams.js';
import { inContext } from '../../telemetry/registry.js';
import { type Moment, momentNow, type Observation } from '../run/observation.js';

type Method = 'next' | 'return' | 'throw';
type Result = IteratorResult<unknown>;
type AnyGenerator = Record<Method, (...args: unknown[]) => Result | Promise<Result>>;

/** What it takes to end the call of a generator that is dropped unfinished. */
interface Progress {
  /** Without its objects, or a receiver that holds the generator would never be collected. */
  readonly observation: Observation;
  steppedAt: Moment;
}

const abandoned = new FinalizationRegistry<Progress>(({ observation, steppedAt }) =>
  observation.cancelled(steppedAt),
);

const observed = new WeakSet<object>();

export function isGenerator(value: object): boolean {
  return types.isGeneratorObject(value) || observed.has(value);
}

/**
 * A stand-in with the generator's own prototype, and so its iterator helpers and `dispose`. A real
 * generator around it could not see a `return()` or `throw()` before the first step.
 */
export function observeGenerator(generator: object, observation: Observation): object {
  const { record } = observation;
  const inner = generator as AnyGenerator;
  const isAsync = isAsyncIterable(generator);
  const standIn: object = Object.create(
    Object.getPrototypeOf(generator),
    Object.getOwnPropertyDescriptors(generator),
  );
  const progress: Progress = {
    observation: observation.withoutObjects(),
    steppedAt: momentNow(),
  };
  let ended = false;
  let running = false;

  const endsNow = (): boolean => {
    if (ended) return false;
    ended = true;
    abandoned.unregister(progress);
    return true;
  };
  const onResult = (result: Result): Result => {
    progress.steppedAt = momentNow();
    if (result.done && endsNow()) observation.returned(result.value);
    return result;
  };
  const onError = (error: unknown): never => {
    if (endsNow()) observation.threw(error);
    throw error;
  };
  const step = (method: Method, args: unknown[]): unknown => {
    if (isAsync) return (inner[method](...args) as Promise<Result>).then(onResult, onError);
    running = true;
    try {
      return onResult(inner[method](...args) as Result);
    } catch (error) {
      return onError(error);
    } finally {
      running = false;
    }
  };

  for (const method of ['next', 'return', 'throw'] as const) {
    const value = (...args: unknown[]): unknown => {
      // A generator that steps itself gets a TypeError, which does not end it.
      if (ended || running) return inner[method](...args);
      return inContext(record.context, () => step(method, args));
    };
    Object.defineProperty(standIn, method, { value, writable: true, configurable: true });
  }
  observed.add(standIn);
  // Tied to `step` and not to the stand-in, which a caller may drop while it keeps a method.
  abandoned.register(step, progress, progress);
  return standIn;
}
