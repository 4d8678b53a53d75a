// The adapter between a per-subscription layer and cold Observables. The layer runs for each
// subscription, which it sees as a call of an async function. It also runs for the assembly, which is
// the call that makes the Observable. Both times `next` is the rest of the one chain.

import { AsyncResource } from 'node:async_hooks';
import { AbortableWait } from '../../cancellation/abort.js';
import { currentScope, currentSignal, inScope, withSignal } from '../../cancellation/scope.js';
import type { Layer } from '../../contract/types.js';
import {
  isColdObservable,
  type Observable,
  type ObservableClass,
  type Subscriber,
} from '../../shapes/observables.js';
import { ignoreRejection } from '../../shapes/promises.js';
import { type ChainLink, LayerCall } from '../run/layer-call.js';
import { Task } from '../run/task.js';
import { whenSettled } from './follow.js';
import { emitResult, Relay } from './observables.js';
import { afterThisTurn } from './reservations.js';

/** One layer on one call that returns a cold Observable. */
export class SubscriptionAdapter {
  /** What the chain below has returned, and the pass in which it did. */
  #assembled: { readonly source: Observable; readonly pass: LayerCall } | undefined;
  #isAttempted = false;
  /** The pass in which the layer admitted the call. The first subscription continues it. */
  #admitted: LayerCall | undefined;
  #isSubscribed = false;
  readonly #caller = new AsyncResource('callwrap');

  constructor(
    readonly call: LayerCall,
    /** As the layer got them, since it may assign others to the call. */
    readonly args: unknown[],
    readonly layer: Layer,
    readonly inner: ChainLink,
  ) {}

  /** Takes the layer's result, for a function that was not known to return Observables. */
  adopt(result: Observable): Observable {
    this.#assembled = { source: result, pass: this.call };
    this.#admitted = this.call;
    return this.#observable(result.constructor);
  }

  /**
   * The function may start its work at once, as with `from(query())`, so it runs now only if the
   * layer admits it now. If not, it is postponed until a subscription is admitted.
   */
  assemble(Type: ObservableClass): unknown {
    const result = this.#tryToAssemble(Type);
    if (!this.#admitted) afterThisTurn(this.#caller.bind(() => this.#assembleUnsubscribed(Type)));
    const isOtherResult = this.#admitted && !this.#assembled;
    return isOtherResult ? result : this.#observable(Type);
  }

  /** A function runs even if nobody subscribes. Its failure is kept for a later subscriber. */
  #assembleUnsubscribed(Type: ObservableClass): void {
    try {
      if (!this.#isSubscribed) ignoreRejection(this.#tryToAssemble(Type));
    } catch (error) {
      this.#assembled = {
        source: new Type((subscriber) => subscriber.error(error)),
        pass: this.call,
      };
    }
  }

  #tryToAssemble(Type: ObservableClass): unknown {
    const call = this.#newCall('assembly');
    const next = (): unknown => {
      // A layer that has waited may find that another pass has come first.
      const isOvertaken = this.#isSubscribed || (this.#admitted ?? call) !== call;
      if (isOvertaken) return this.#observable(Type);
      this.#admitted = call;
      return this.#runBelow(call);
    };
    // A refusal is dropped, since each subscription gets its own.
    const isDropped = (): boolean => !this.#admitted || this.#assembled !== undefined;
    try {
      const result = this.layer(call, next);
      if (isDropped()) ignoreRejection(result);
      return result;
    } catch (error) {
      if (!isDropped()) throw error;
      return undefined;
    }
  }

  /** After its call has ended, a pass has no span, and its events go to the active one. */
  #newCall(phase: LayerCall['phase']): LayerCall {
    const { record, decorator, above } = this.call;
    return new LayerCall(
      record.hasEnded ? record.again() : record,
      decorator,
      this.args,
      above,
      phase,
    );
  }

  #observable(Type: ObservableClass): Observable {
    const signal = currentSignal();
    const observable: Observable = new Type((subscriber) => {
      this.#isSubscribed = true;
      withSignal(signal, () => this.#subscribe(observable, subscriber));
    });
    return observable;
  }

  #runBelow(pass: LayerCall): unknown {
    const source = this.inner(pass.record, pass.args, pass);
    if (isColdObservable(source)) this.#assembled ??= { source, pass };
    return source;
  }

  /**
   * What an attempt subscribes to. Each further attempt runs the layers below again, around the
   * function's result. If there is no single result, as after a cache hit, it takes the same source.
   */
  #source(call: LayerCall): unknown {
    const assembled = this.#assembled;
    const isFirst = !this.#isAttempted;
    this.#isAttempted = true;
    if (assembled && (isFirst || assembled.pass.runs !== 1)) return assembled.source;
    call.replays = assembled?.pass;
    // The chain runs in its caller's async context, whoever has subscribed.
    const [scope, task] = [currentScope(), Task.current()];
    const run = (): unknown => inScope(scope, () => this.#runBelow(call));
    return this.#caller.runInAsyncScope(() => (task ? task.run(run) : run()));
  }

  #subscribe(observable: Observable, subscriber: Subscriber): void {
    const call = this.#newCall('subscription');
    call.continues = this.#admitted;
    this.#admitted = undefined;
    const outer = currentSignal();
    const controller = new AbortController();
    let running: Relay | undefined;
    let isOver = false;
    // A consumer that leaves with values has had what it wanted, which is a success.
    subscriber.add(() => {
      if (isOver || outer?.aborted) return;
      if (running?.hasEmitted) running.unsubscribe();
      else controller.abort();
    });

    // It returns no promise if the source completes at once, so that this stays synchronous.
    const attempt = (): unknown => {
      const signal = currentSignal();
      signal?.throwIfAborted();
      let isDone = false;
      const wait = new AbortableWait(signal, () => relay.unsubscribe());
      const relay = new Relay((end) => {
        running = undefined;
        isDone = end.how !== 'failed' && !signal?.aborted;
        if (end.how === 'failed') wait.reject(end.error);
        else wait.resolve(observable);
      });
      running = relay;
      relay.start(observable.constructor, () => this.#source(call), subscriber);
      return isDone ? observable : wait.promise;
    };
    const onValue = (result: unknown): void => {
      isOver = true;
      if (result === observable) subscriber.complete();
      else emitResult(() => result, subscriber);
    };
    const onError = (error: unknown): void => {
      isOver = true;
      subscriber.error(error);
    };
    whenSettled(
      () => withSignal(controller.signal, () => this.layer(call, attempt)),
      onValue,
      onError,
    );
  }
}
