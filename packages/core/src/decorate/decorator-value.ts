import { isObject } from '../contract/inspect.js';
import type { AnyFunction, Setup, Step, Target, TargetKind, Unchecked } from '../contract/types.js';
import { ANONYMOUS } from '../pipeline/wrap/anonymous.js';
import { decoratorsOf, Pipeline, pipelineOf } from '../pipeline/wrap/pipeline.js';
import { Place } from '../pipeline/wrap/place.js';
import { wrap } from '../pipeline/wrap/wrapper.js';
import { isAsyncFunction } from '../shapes/promises.js';
import type { CommonOptions, DecoratorSpec } from './types.js';

/** A decorator with its options, such as `rateLimit({…})`. It may be put on many targets. */
export interface DecoratorValue {
  readonly name: string;
  readonly setup: Setup<unknown>;
  readonly options: unknown;
  readonly common: CommonOptions;
  readonly spec: DecoratorSpec<unknown>;
  readonly shared: Target['shared'];
}

/** Makes the `shared` of one decorator value, which runs only the first `create` that it gets. */
export function sharedState(): Target['shared'] {
  let state: { value: Unchecked } | undefined;
  return (create) => {
    state ??= { value: create() };
    return state.value;
  };
}

class DecoratedTarget implements Target {
  exposed: unknown;
  readonly #below: readonly string[];

  constructor(
    private readonly decorator: DecoratorValue,
    private readonly place: Place,
    readonly fn: AnyFunction,
  ) {
    this.#below = place.decorators;
  }

  /** Those fused into `fn`, and those of the member that lie below another library's wrapper. */
  get inner(): readonly string[] {
    const fused = decoratorsOf(this.fn);
    return [...fused, ...this.#below.filter((other) => !fused.includes(other))];
  }

  get kind(): TargetKind {
    return this.place.kind;
  }

  get name(): string {
    return this.place.name();
  }

  get isGenerator(): boolean {
    return String(Reflect.get(this.fn, Symbol.toStringTag)).endsWith('GeneratorFunction');
  }

  shared<T>(create: () => T): T {
    return this.decorator.shared(create);
  }

  expose(value: unknown): void {
    this.exposed = value;
  }

  refuse(reason: string): never {
    throw new TypeError(`${this.decorator.name} cannot decorate ${this.name}: ${reason}`);
  }
}

/** Runs a decorator's set-up for one target. A decorator that only registers has no step. */
export function createStep(
  decorator: DecoratorValue,
  fn: AnyFunction,
  place: Place,
  name: string | undefined,
): Step | undefined {
  const target = new DecoratedTarget(decorator, place, fn);
  const made = decorator.setup(decorator.options, target);
  if (made !== undefined && !isObject(made)) {
    target.refuse('its set-up must return a function, an observer or nothing');
  }
  place.decorators = place.decorators.toSpliced(0, 0, decorator.name);
  place.isAsync ||= isAsyncFunction(fn);
  if (!made) return undefined;
  return {
    decorator: decorator.name,
    layer: typeof made === 'function' ? made : undefined,
    observer: typeof made === 'function' ? undefined : made,
    name,
    span: decorator.common.span ?? true,
    streams: decorator.common.streams,
    perSubscription: decorator.spec.perSubscription ?? false,
    exposed: target.exposed,
  };
}

export function applyTo(
  decorator: DecoratorValue,
  fn: AnyFunction,
  place: Place,
  name?: string,
): AnyFunction {
  const step = createStep(decorator, fn, place, name);
  return step ? wrap(new Pipeline([step], fn, place), fn) : fn;
}

export function decorateFunction(decorator: DecoratorValue, fn: AnyFunction): AnyFunction {
  const ownName = typeof fn.name === 'string' && fn.name ? fn.name : ANONYMOUS;
  // The place is copied, since the function below stays usable and must not learn of this decorator.
  const place = pipelineOf(fn)?.place.copy() ?? new Place('function', ownName);
  return applyTo(decorator, fn, place, decorator.common.name);
}
