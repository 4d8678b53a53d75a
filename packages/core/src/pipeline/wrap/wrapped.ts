// Tells our wrappers from other functions, and what is inside them.
import type { AnyFunction } from '../../contract/types.js';
import type { Pipeline } from './pipeline.js';

export interface Wrapped {
  readonly pipeline: Pipeline;
  readonly original: AnyFunction;
  /** The object whose field the function is. */
  readonly instance: object | undefined;
}

/** Its subclass's fields land on `target`. */
class Adopter {
  constructor(target: object) {
    // biome-ignore lint/correctness/noConstructorReturn: that is its whole purpose
    return target;
  }
}

/**
 * A private field on the wrapper. An ordinary property would let another library's wrapper that
 * copies properties pass for ours, and a WeakMap made decorating 7% slower.
 */
class Mark extends Adopter {
  readonly #wrapped: Wrapped;

  constructor(wrapper: AnyFunction, wrapped: Wrapped) {
    super(wrapper);
    this.#wrapped = wrapped;
  }

  static read(fn: unknown): Wrapped | undefined {
    return typeof fn === 'function' && #wrapped in fn ? fn.#wrapped : undefined;
  }
}

export function markWrapper(wrapper: AnyFunction, wrapped: Wrapped): void {
  new Mark(wrapper, wrapped);
}

export function wrappedBy(fn: AnyFunction): Wrapped | undefined {
  return Mark.read(fn);
}

/** The function or class without callwrap's decorators. Anything else comes back as it is. */
export function unwrap<F>(fn: F): F {
  return (Mark.read(fn)?.original as F | undefined) ?? fn;
}

/** The names of callwrap's decorators on `fn`, outermost first. */
export function decoratorsOf(fn: AnyFunction): readonly string[] {
  return Mark.read(fn)?.pipeline.steps.map((step) => step.decorator) ?? [];
}

/** What the outermost decorator of this name on `fn` gave to `target.expose`. */
export function exposedBy<T>(fn: AnyFunction, decorator: string): T | undefined {
  const steps = Mark.read(fn)?.pipeline.steps;
  return steps?.find((step) => step.decorator === decorator)?.exposed as T | undefined;
}
