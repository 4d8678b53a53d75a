// Links a function's steps into one chain, which ends in the function itself. The frames of these
// functions stay on the stack, and so limit how deep calls can nest.

import { currentScope, forNewWork, inScope } from '../../cancellation/scope.js';
import { isObject } from '../../contract/inspect.js';
import type { AskingLayer, Step } from '../../contract/types.js';
import { isColdObservable } from '../../shapes/observables.js';
import { isPromise, isThenable, resultClassOf } from '../../shapes/promises.js';
import { type CallRecord, type Plan, serials } from '../../telemetry/call-record.js';
import { captureArguments } from '../../telemetry/debug-values.js';
import { contextManager, registered } from '../../telemetry/registry.js';
import { startCallSpan } from '../../telemetry/spans/spans.js';
import { type Switches, switchesFor } from '../../telemetry/switches.js';
import { closeHop, follow, hopOf, PASS_ON } from '../results/follow.js';
import { handOn, handOnError, isChainable } from '../results/hand-on.js';
import { SubscriptionAdapter } from '../results/subscription.js';
import { type ChainLink, LayerCall, type PolicyLayer } from './layer-call.js';
import { Observation, type ObserverGroup } from './observation.js';
import { joinedWhenAwaited } from './task.js';

/** Starts the call's span, and runs the chain in that span's context. */
export function enter(record: CallRecord, run?: ChainLink): unknown {
  if (currentScope()?.deadline?.hasEnded) return enterOutsideDeadline(record, run);
  const switches = switchesFor(record.plan);
  if (switches) turnOn(record, switches);
  const registry = registered();
  const manager = contextManager(registry);
  // With neither there is no span to start, and no attribute to find.
  const context = (manager || registry.trace) && startCallSpan(record, registry);
  const { args } = record;
  run ??= record.plan.run;
  return context && manager
    ? manager.with(context, run, undefined, record, args)
    : run(record, args);
}

function turnOn(record: CallRecord, switches: Switches): void {
  record.switches = switches;
  if (switches.debugValues) captureArguments(record);
}

function enterOutsideDeadline(record: CallRecord, run?: ChainLink): unknown {
  return inScope(forNewWork(currentScope()), () => enter(record, run));
}

/** Builds the chain from the function outwards. Neighbouring observers share one link. */
export function chain(steps: readonly Step[], isDeclaredAsync: boolean): ChainLink {
  let link = steps.some((step) => step.layer) ? linkFunction(!isDeclaredAsync) : callFunction;
  let observers: Step[] = [];
  for (const [index, step] of [...steps.entries()].reverse()) {
    if (!step.layer) observers.unshift(step);
    else {
      if (observers.length > 0) link = linkObservers(observers, false, link);
      observers = [];
      const isInSubscription = steps.slice(0, index).some((above) => above.perSubscription);
      link = linkLayer(step, step.layer, isInSubscription && !isDeclaredAsync, link);
    }
  }
  return linkAsking(steps, linkObservers(observers, true, link));
}

/** Tells layers whether the caller awaits the call. It is outermost, or it would see a layer's `await`. */
function linkAsking(steps: readonly Step[], inner: ChainLink): ChainLink {
  const asks = steps.flatMap(
    ({ layer }) => (layer as AskingLayer | undefined)?.asksIfAwaited ?? [],
  );
  if (asks.length === 0) return inner;
  return (record, args) =>
    record.plan.isAsync && asks.some((ask) => ask())
      ? joinedWhenAwaited(() => inner(record, args))
      : inner(record, args);
}

function linkObservers(steps: Step[], isOutermost: boolean, inner: ChainLink): ChainLink {
  const link: ChainLink = (record, args, above) => {
    const observation = new Observation(group, record, args).start();
    let result: unknown;
    try {
      result = inner(record, args, above);
    } catch (error) {
      return handOnError(observation, error);
    }
    return isOutermost ? leave(observation, result) : handOn(observation, result);
  };
  const group: ObserverGroup = {
    steps: steps.filter(({ observer }) => observer?.start || observer?.end),
    isOutermost,
    observeAgain(record, args, result): unknown {
      const run = linkObservers(steps, isOutermost, () => result);
      return isOutermost ? enter(record.again(), run) : run(record, args);
    },
  };
  return link;
}

/** Returns what the caller gets. */
function leave(observation: Observation, result: unknown): unknown {
  const { record } = observation;
  record.lastNested = serials.last;
  const handed = handOn(observation, result);
  const { toResultClass } = record.plan;
  return toResultClass && isPromise(handed) ? toResultClass(handed) : handed;
}

function linkLayer(
  step: Step,
  layer: PolicyLayer,
  isInSubscription: boolean,
  inner: ChainLink,
): ChainLink {
  const { decorator, perSubscription } = step;
  const adapts = perSubscription || (isInSubscription && layer.joinsSubscriptions);
  // The function's results do not settle this, since a layer below may turn them into promises.
  let returnsObservables = false;
  return (record, args, above) => {
    const { plan } = record;
    const call = new LayerCall(record, decorator, args, above);
    if (returnsObservables && plan.observableClass) {
      return new SubscriptionAdapter(call, args, layer, inner).assemble(plan.observableClass);
    }
    let result: unknown;
    try {
      result = layer(call, () => closeHop(inner(record, call.args, call)));
    } catch (error) {
      if (!plan.isDeclaredAsync) throw error;
      return Promise.reject(error);
    }
    // An `async` function always returns a promise, whatever a layer around it returns or throws.
    if (plan.isDeclaredAsync && !(result instanceof Promise)) result = Promise.resolve(result);
    if (!adapts || !isObject(result)) return result;

    const adapt = (value: unknown): unknown =>
      isColdObservable(value)
        ? new SubscriptionAdapter(call, args, layer, inner).adopt(value)
        : value;
    const needsHop = perSubscription && !hopOf(result) && isChainable(result, plan);
    const hop = hopOf(needsHop ? follow(result as Promise<unknown>, PASS_ON) : result);
    if (hop) {
      hop.adapt = adapt;
      return hop.promise;
    }
    returnsObservables ||= isColdObservable(result);
    return adapt(result);
  };
}

function callFunction({ fn, receiver, newTarget }: CallRecord, args: unknown[]): unknown {
  return newTarget ? Reflect.construct(fn, args, newTarget) : Reflect.apply(fn, receiver, args);
}

/** The last link below layers. A subscription runs the chain again but not the function. */
function linkFunction(learns: boolean): ChainLink {
  return (record, args, above) => {
    if (record.newTarget) return callFunction(record, args);
    const replaying = above?.replaying();
    const result: unknown = replaying
      ? replaying.takeReplay()
      : Reflect.apply(record.fn, record.receiver, args);
    for (let call = above; call && call !== replaying; call = call.above) {
      call.runs++;
      call.result = result;
    }
    if (learns) learn(record.plan, result);
    return result;
  };
}

/** Notes whether a function that is not declared `async` returns promises or Observables. */
function learn(plan: Plan, result: unknown): void {
  plan.observableClass =
    plan.observableClass !== false && isColdObservable(result) && result.constructor;
  if (!isThenable(result)) return;
  plan.isAsync = true;
  plan.toResultClass = resultClassOf(result);
}
