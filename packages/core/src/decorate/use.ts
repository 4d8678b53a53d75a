import type { AnyFunction, Setup, Target, TargetKind } from '../contract/types.js';
import { Pipeline, Place } from '../pipeline/wrap/pipeline.js';
import type { Step } from '../pipeline/wrap/step.js';
import { decoratorsOf, wrappedBy } from '../pipeline/wrap/wrapped.js';
import { wrap } from '../pipeline/wrap/wrapper.js';
import type { CommonOptions, DecoratorSpec } from './types.js';

/** One decorator value, such as `rateLimit({…})`, which may be put on many targets. */
export interface Use {
  readonly decorator: string;
  readonly setup: Setup<unknown>;
  readonly options: unknown;
  readonly common: CommonOptions;
  readonly spec: DecoratorSpec<unknown>;
  /** An object of its own, so that a copy of the use shares it. */
  readonly state: { shared?: { value: unknown } };
}

export function sharedBy<T>(use: Use, create: () => T): T {
  use.state.shared ??= { value: create() };
  return use.state.shared.value as T;
}

class UseTarget implements Target {
  exposed: unknown;
  readonly #use: Use;
  readonly #place: Place;
  readonly #below: readonly string[];

  constructor(
    use: Use,
    place: Place,
    readonly fn: AnyFunction,
  ) {
    this.#use = use;
    this.#place = place;
    this.#below = place.decorators;
  }

  /**
   * The place also knows of our decorators below another library's; the pipeline also of those that
   * were applied by the function form.
   */
  get inner(): readonly string[] {
    const fused = decoratorsOf(this.fn);
    return [...fused, ...this.#below.filter((other) => !fused.includes(other))];
  }

  get kind(): TargetKind {
    return this.#place.kind;
  }

  get name(): string {
    return this.#place.name();
  }

  get isGenerator(): boolean {
    return String(kindOf(this.fn)).endsWith('GeneratorFunction');
  }

  shared<T>(create: () => T): T {
    return sharedBy(this.#use, create);
  }

  expose(value: unknown): void {
    this.exposed = value;
  }

  refuse(reason: string): never {
    throw new TypeError(`${this.#use.decorator} cannot decorate ${this.name}: ${reason}`);
  }
}

function kindOf(fn: AnyFunction): unknown {
  return (fn as { [Symbol.toStringTag]?: unknown })[Symbol.toStringTag];
}

/** Runs a decorator's set-up for one target. Gives no step if the decorator only registers. */
export function createStep(
  use: Use,
  fn: AnyFunction,
  place: Place,
  name: string | undefined,
): Step | undefined {
  const target = new UseTarget(use, place, fn);
  const part = use.setup(use.options, target);
  if (part !== undefined && Object(part) !== part) {
    target.refuse('its set-up must return a function, an observer or nothing');
  }
  place.decorators = place.decorators.toSpliced(0, 0, use.decorator);
  place.isAsync ||= kindOf(fn) === 'AsyncFunction';
  if (!part) return undefined;
  const { decorator, common } = use;
  const { perSubscription = false } = use.spec;
  const { span = true, streams } = common;
  return { decorator, part, name, span, streams, perSubscription, exposed: target.exposed };
}

/** Puts steps on top of a function, fused with those that it already has. */
export function addSteps(steps: readonly Step[], fn: AnyFunction, place: Place): Pipeline {
  const below = wrappedBy(fn);
  const original = below?.original ?? fn;
  const all = below ? steps.concat(below.pipeline.steps) : steps;
  return new Pipeline(all, place, kindOf(original) === 'AsyncFunction');
}

export function decorate(
  use: Use,
  fn: AnyFunction,
  place: Place,
  name: string | undefined,
): AnyFunction {
  const step = createStep(use, fn, place, name);
  if (!step) return fn;
  return wrap(addSteps([step], fn, place), fn, wrappedBy(fn)?.instance);
}

export function decorateFunction(use: Use, fn: AnyFunction): AnyFunction {
  const below = wrappedBy(fn)?.pipeline.place;
  const ownName = typeof fn.name === 'string' && fn.name ? fn.name : 'anonymous';
  // A copy, since the function below stays usable and must not learn of this decorator.
  const place = below?.copy() ?? new Place('function', ownName);
  return decorate(use, fn, place, use.common.name);
}
