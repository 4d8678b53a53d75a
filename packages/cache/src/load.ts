import { currentSignal, type Next, replaceSignal, type Task } from '@callwrap/core';
import { AbortableWait } from '@callwrap/core/internal';

/** What the callers that joined a load get from it. */
export type LoadResult =
  /** A single-use value, such as a stream, can serve only the caller that started the load. */
  | { readonly value: unknown; readonly isSingleUse: boolean }
  /** `isCancelled` if that caller aborted the load, through a signal among its arguments. */
  | { readonly error: unknown; readonly isCancelled: boolean };

/** One run of the function, which several callers of its key may wait for. */
export class Load {
  /** Whether the function has returned a promise. Before that, there is nothing to wait for. */
  isPending = false;
  isAbandoned = false;
  waiters = 0;
  /** Whether a caller has waited for it and given up. */
  wasGivenUp = false;
  /** The timeout of the caller that started it, which knows whether the time went to a queue. */
  startersTimeout: unknown;
  /** The reason with which it is aborted if it is abandoned. */
  abortReason: unknown;
  readonly #joiners = new Set<AbortableWait<LoadResult>>();
  #controller: AbortController | undefined;

  /** The load is not itself the task, which lives as long as any timer or socket that it opens. */
  constructor(readonly task: Task) {}

  /** Runs the function under the load's own signal, since other callers may come to depend on it. */
  run(next: Next): unknown {
    const signal = currentSignal();
    return !signal || signal.aborted ? next() : replaceSignal(() => this.#control().signal, next);
  }

  /**
   * A caller that joins does not wait on the function's promise, since V8 ends an error's async
   * stack at a promise that has more than one waiter.
   */
  join(signal: AbortSignal | undefined): Promise<LoadResult> {
    const wait = new AbortableWait<LoadResult>(signal, () => this.#joiners.delete(wait));
    this.#joiners.add(wait);
    return wait.promise;
  }

  end(result: LoadResult): void {
    this.task.close();
    for (const wait of this.#joiners) wait.resolve(result);
    this.#joiners.clear();
  }

  abandon(): void {
    this.isAbandoned = true;
    this.#control().abort(this.abortReason);
  }

  #control(): AbortController {
    this.#controller ??= new AbortController();
    return this.#controller;
  }
}
