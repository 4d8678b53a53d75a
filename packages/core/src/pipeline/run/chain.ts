// Links a function's steps into one chain, which ends in the function itself.

import { types } from 'node:util';
import { currentScope, forNewWork, inScope } from '../../cancellation/scope.js';
import type { AskingLayer, Layer, Next, Step } from '../../contract/types.js';
import { isThenable, resultClassOf } from '../../shapes/promises.js';
import { type CallRecord, type Plan, serials } from '../../telemetry/call-record.js';
import { registered } from '../../telemetry/registry.js';
import { startCallSpan } from '../../telemetry/spans/spans.js';
import { handOn, handOnError } from '../results/hand-on.js';
import { isColdObservable } from '../results/observables.js';
import { unlessObservable } from '../results/subscription.js';
import { joinedWhenAwaited } from './awaited-task.js';
import { LayerCall } from './layer-call.js';
import { Observation, type Stage } from './observation.js';

/** Runs a call from one step down. */
export type Run = (record: CallRecord, args: unknown[], above?: LayerCall) => unknown;

/** Every call begins here. It makes no closure, since each frame limits how deep calls can nest. */
export function enter(record: CallRecord): unknown {
  if (currentScope()?.deadline?.hasEnded) return enterOutsideDeadline(record);
  startCallSpan(record);
  const { plan, context, args } = record;
  const manager = context && registered().context;
  return manager
    ? manager.with(context, plan.run, undefined, record, args)
    : plan.run(record, args);
}

function enterOutsideDeadline(record: CallRecord): unknown {
  return inScope(forNewWork(currentScope()), () => enter(record));
}

/** Goes from the function outwards. Neighbouring observers become one stage. */
export function chain(steps: readonly Step[], isDeclaredAsync: boolean): Run {
  let run: Run = steps.some((step) => step.layer) && !isDeclaredAsync ? invokeAndLearn : invoke;
  let observers: Step[] = [];
  let policies: Step[] = [];
  for (const step of steps.toReversed()) {
    if (!step.layer) {
      observers.unshift(step);
      continue;
    }
    if (observers.length > 0) {
      run = linkStage(stageOf(observers, policies, false), run);
      observers = [];
      policies = [];
    }
    if (step.perSubscription) policies.unshift(step);
    run = linkLayer(step, isDeclaredAsync, run);
  }
  return linkAsking(steps, linkStage(stageOf(observers, policies, true), run));
}

/** Outermost, since every layer waits for the one below, whatever the caller does. */
function linkAsking(steps: readonly Step[], inner: Run): Run {
  const asks = steps.flatMap(
    ({ layer }) => (layer as AskingLayer | undefined)?.asksIfAwaited ?? [],
  );
  if (asks.length === 0) return inner;
  return (record, args) =>
    record.plan.isAsync && asks.some((ask) => ask())
      ? joinedWhenAwaited(() => inner(record, args))
      : inner(record, args);
}

function stageOf(steps: Step[], layers: Step[], isOutermost: boolean): Stage {
  return {
    observers: steps.filter(({ observer }) => observer?.start || observer?.end),
    isOutermost,
    policies: layers.length > 0 ? (...call) => subscribeThrough(layers, ...call) : undefined,
  };
}

function linkStage(stage: Stage, inner: Run): Run {
  return (record, args, above) => {
    const observation = new Observation(stage, record, args).start();
    let result: unknown;
    try {
      result = inner(record, args, above);
    } catch (error) {
      return handOnError(observation, error);
    }
    return stage.isOutermost ? leave(observation, result) : handOn(observation, result);
  };
}

/** Gives what the caller gets. */
function leave(observation: Observation, result: unknown): unknown {
  const { record } = observation;
  record.lastNested = serials.last;
  const handed = handOn(observation, result);
  return record.plan.toResultClass && types.isPromise(handed)
    ? record.plan.toResultClass(handed)
    : handed;
}

function linkLayer(step: Step, isAsync: boolean, inner: Run): Run {
  const { decorator, perSubscription } = step;
  const part = step.layer as Layer;
  return (record, args, above) => {
    const call = new LayerCall(record, decorator, args, above);
    const next = (): unknown => inner(record, call.args, call);
    if (perSubscription && record.plan.givesObservables) return unlessObservable(part, call, next);
    if (!isAsync) return part(call, next);
    // An `async` function always gives a promise, whatever a layer around it returns or throws.
    try {
      const result = part(call, next);
      return result instanceof Promise ? result : Promise.resolve(result);
    } catch (error) {
      return Promise.reject(error);
    }
  };
}

function subscribeThrough(
  [step, ...below]: Step[],
  record: CallRecord,
  args: unknown[],
  attempt: Next,
  above?: LayerCall,
): unknown {
  if (!step) return attempt();
  const call = new LayerCall(record, step.decorator, args, above, true);
  return step.layer?.(call, () => subscribeThrough(below, record, args, attempt, call));
}

function invoke({ fn, receiver, newTarget }: CallRecord, args: unknown[]): unknown {
  return newTarget ? Reflect.construct(fn, args, newTarget) : Reflect.apply(fn, receiver, args);
}

function invokeAndLearn(record: CallRecord, args: unknown[]): unknown {
  if (record.newTarget) return invoke(record, args);
  const result: unknown = Reflect.apply(record.fn, record.receiver, args);
  learn(record.plan, result);
  return result;
}

/** Only its results tell what a function gives that is not declared `async`. */
function learn(plan: Plan, result: unknown): void {
  plan.givesObservables = plan.givesObservables !== false && isColdObservable(result);
  if (!isThenable(result)) return;
  plan.isAsync = true;
  plan.toResultClass = resultClassOf(result);
}
