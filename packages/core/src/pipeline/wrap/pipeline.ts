// What is inside one of our wrappers, and how to tell a wrapper from any other function.

import type { SpanOptions } from '@opentelemetry/api';
import { defaultSecrets, Secrets } from '../../capture/secrets.js';
import type { AnyFunction, Observer, Step } from '../../contract/types.js';
import { isAsyncFunction } from '../../shapes/promises.js';
import type { Plan } from '../../telemetry/call-record.js';
import { CallLog } from '../../telemetry/logs/call-log.js';
import { toAttributes } from '../../telemetry/spans/attributes.js';
import { readSwitchesOnce } from '../../telemetry/switches.js';
import { chain } from '../run/chain.js';
import { ANONYMOUS, anonymous, noteAnonymous } from './anonymous.js';
import type { Place } from './place.js';

/** The compiled plans of a pipeline. The wrappers of one field share them, over all instances. */
export interface Plans {
  named?: Plan;
  /** It serves until the class's name is known. */
  unnamed?: Plan;
}

/** A function and its decorators, outermost first. It never changes. */
export class Pipeline {
  readonly steps: readonly Step[];
  readonly original: AnyFunction;
  readonly #anonymousBefore = anonymous.called;

  /** If `fn` is one of our wrappers, `steps` are fused with those that it has. */
  constructor(
    steps: readonly Step[],
    fn: AnyFunction,
    readonly place: Place,
    /** The object whose field the function is. */
    readonly instance: object | undefined = pipelineOf(fn)?.instance,
    readonly plans: Plans = {},
  ) {
    const below = pipelineOf(fn);
    this.steps = below ? steps.concat(below.steps) : steps;
    this.original = below?.original ?? fn;
  }

  /**
   * The plan is compiled at the first call. At decoration a standard decorator's class has no name
   * yet, and the next decorator up would throw the work away.
   */
  compilePlan(self: unknown): Plan {
    readSwitchesOnce();
    const { steps, place, original, plans } = this;
    const given = steps.find((step) => step.name !== undefined)?.name;
    const isNamed = given !== undefined || (place.owner?.learnName(self) ?? true);
    if (given === undefined && place.name() === ANONYMOUS) noteAnonymous(this.#anonymousBefore);
    const key = isNamed ? 'named' : 'unnamed';
    plans[key] ??= compile(steps, given ?? place.name(), isAsyncFunction(original), place.isAsync);
    return plans[key];
  }
}

/** A constructor that returns its argument, so that a subclass's fields are added to that. */
class Identity {
  constructor(target: object) {
    // biome-ignore lint/correctness/noConstructorReturn: that is its whole purpose
    return target;
  }
}

/**
 * Puts a private field on a wrapper. An ordinary property would let another library's wrapper that
 * copies properties pass for ours, and a WeakMap made decorating 7% slower.
 */
export class WrapperMark extends Identity {
  readonly #pipeline: Pipeline;

  constructor(wrapper: AnyFunction, pipeline: Pipeline) {
    super(wrapper);
    this.#pipeline = pipeline;
  }

  static read(fn: unknown): Pipeline | undefined {
    return typeof fn === 'function' && #pipeline in fn ? fn.#pipeline : undefined;
  }
}

export const pipelineOf: (fn: unknown) => Pipeline | undefined = WrapperMark.read;

/** The function or class without callwrap's decorators. Anything else comes back as it is. */
export function unwrap<F>(fn: F): F {
  return (pipelineOf(fn)?.original as F | undefined) ?? fn;
}

/** The names of callwrap's decorators on `fn`, outermost first. */
export function decoratorsOf(fn: AnyFunction): readonly string[] {
  return pipelineOf(fn)?.steps.map((step) => step.decorator) ?? [];
}

/** What the outermost decorator of this name on `fn` passed to `target.expose`. */
export function exposedBy<T>(fn: AnyFunction, decorator: string): T | undefined {
  const step = pipelineOf(fn)?.steps.find((each) => each.decorator === decorator);
  return step?.exposed as T | undefined;
}

function compile(
  steps: readonly Step[],
  name: string,
  isDeclaredAsync: boolean,
  isKnownAsync: boolean,
): Plan {
  const observers = steps.flatMap((step) => step.observer ?? []);
  const added = observers.flatMap((observer) => observer.redact ?? []);
  const secrets = added.length > 0 ? new Secrets(added) : defaultSecrets;
  return {
    name,
    returnedMessage: `${name} returned`,
    spanOptions: steps.some((step) => step.span)
      ? spanOptionsOf(name, observers, secrets)
      : undefined,
    requireParent: observers.some((observer) => observer.requireParent),
    expected: observers.flatMap((observer) => observer.expected ?? []),
    failed: observers.flatMap((observer) => observer.failed ?? []),
    links: observers.flatMap((observer) => observer.links ?? []),
    streams: steps.find((step) => step.streams !== undefined)?.streams,
    secrets,
    log: new CallLog(name),
    run: chain(steps, isDeclaredAsync),
    isDeclaredAsync,
    isAsync: isDeclaredAsync || isKnownAsync,
  };
}

function spanOptionsOf(name: string, observers: Observer[], secrets: Secrets): SpanOptions {
  const given = Object.assign({}, ...observers.map((observer) => observer.attributes).reverse());
  const attributes = { 'code.function.name': name, ...toAttributes(given, secrets) };
  const kind = observers.find((observer) => observer.kind !== undefined)?.kind;
  return { kind, attributes, root: observers.some((observer) => observer.root) };
}
