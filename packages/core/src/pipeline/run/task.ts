// The wait-for graph that prevents deadlocks. A limit must not make a call wait for a slot whose
// holder waits for that call, and a cache must not let a call join a load that waits for it. When
// they are stacked, each needs to see the other's waits, so both record them here.
import { AsyncLocalStorage } from 'node:async_hooks';
import { types } from 'node:util';
import type { Call, Next } from '../../contract/types.js';
import { WatchedPromise } from '../../shapes/promises.js';
import type { LayerCall } from './layer-call.js';

const innermost = new AsyncLocalStorage<Task>();

/**
 * Gets each open task that waits, and returns `true` to stop the search at that task. `isCertain`
 * is false if the task has only started the work, and has not been seen to wait for it.
 * @deprecated It serves `concurrency` and `cached`, and no other decorator needs it.
 */
export type TaskVisitor = (task: Task, isCertain: boolean) => boolean;

function nearestOpen(from: Task | undefined): Task | undefined {
  let task = from;
  while (task && !task.isOpen) task = task.outer;
  return task;
}

/**
 * A piece of work that others may wait for, such as a running call or a shared load.
 * @deprecated It serves `concurrency` and `cached`, and no other decorator needs it.
 */
export class Task {
  /** The task in whose async context this one began. */
  outer: Task | undefined = Task.current();
  isOpen = true;
  /** Whether the outer task waits for this one without having joined it. */
  readonly isAwaited: boolean;
  readonly #serial: number | undefined;
  #mark: object | undefined;
  #joiners: Set<{ readonly task: Task }> | undefined;
  #watchers: Set<(joiner: Task) => void> | undefined;

  /**
   * The outer task counts as waiting for this one. With `isBackground` it does so only if it belongs
   * to the same `call`, and any other has to `join`.
   */
  constructor(call: Call | undefined, isBackground = false) {
    this.#serial = (call as LayerCall | undefined)?.record.serial;
    const { outer } = this;
    const isOfSameCall =
      call !== undefined && outer !== undefined && outer.#serial === this.#serial;
    this.isAwaited = !isBackground || isOfSameCall;
  }

  /** The innermost open task of the running code. */
  static current(): Task | undefined {
    return nearestOpen(innermost.getStore());
  }

  run<T>(fn: () => T): T {
    return innermost.run(this, fn);
  }

  /** Records that the running code waits for this task, until the returned function is called. */
  join(): (() => void) | undefined {
    const task = Task.current();
    if (!task || !this.isOpen) return undefined;
    const joiner = { task };
    this.#joiners ??= new Set();
    this.#joiners.add(joiner);
    for (const watcher of [...(this.#watchers ?? [])]) watcher(task);
    return () => this.#joiners?.delete(joiner);
  }

  close(): void {
    this.isOpen = false;
    this.#joiners = this.#watchers = undefined;
    // Otherwise a call that starts its own successor would keep all the earlier ones in memory.
    this.outer = nearestOpen(this.outer);
  }

  /** Whether this task may be waiting for the running code, however indirectly. */
  get waitsForCaller(): boolean {
    // Memoised recursion asks at every level, so visited tasks are marked, which is cheaper than a Set.
    const mark = {};
    const branches = [Task.current()];
    for (const branch of branches) {
      for (let task = branch; task && task.#mark !== mark; task = task.outer) {
        if (task === this) return true;
        task.#mark = mark;
        if (task.#joiners) for (const joiner of task.#joiners) branches.push(joiner.task);
      }
    }
    return false;
  }

  /** Calls `watcher` with each present and future joiner, until the returned function is called. */
  watchJoiners(watcher: (joiner: Task) => void): () => void {
    this.#watchers ??= new Set();
    this.#watchers.add(watcher);
    for (const { task } of this.#joiners ?? []) watcher(task);
    return () => this.#watchers?.delete(watcher);
  }
}

/**
 * Visits the tasks that wait for some work, nearest first. Until `stop`, it visits later ones too.
 * @deprecated It serves `concurrency` and `cached`, and no other decorator needs it.
 */
export class TaskSearch {
  readonly #visit: TaskVisitor;
  /** The visited tasks, since waits can form a cycle, and whether each visit was certain. */
  readonly #seen = new Map<Task, boolean>();
  readonly #todo: [Task | undefined, boolean][] = [];
  readonly #undo: (() => void)[] = [];
  #isRunning = false;
  #isStopped = false;

  constructor(visit: TaskVisitor) {
    this.#visit = visit;
  }

  /** It uses a loop and not recursion, since calls can nest deeper than the stack. */
  from(start: Task | undefined, isCertain: boolean): void {
    this.#todo.push([start, isCertain]);
    if (this.#isRunning) return;
    this.#isRunning = true;
    for (const [task, certain] of this.#todo) this.#step(nearestOpen(task), certain);
    this.#todo.length = 0;
    this.#isRunning = false;
  }

  /** Goes on past a task at which the visitor had stopped, and which has closed since. */
  beyond(task: Task): void {
    this.from(task.outer, this.#seen.get(task) === true);
  }

  stop(): void {
    this.#isStopped = true;
    for (const undo of this.#undo.splice(0)) undo();
  }

  #step(task: Task | undefined, isCertain: boolean): void {
    if (!task || this.#isStopped) return;
    const before = this.#seen.get(task);
    if (before === true || before === isCertain) return;
    this.#seen.set(task, isCertain);
    if (this.#visit(task, isCertain) || this.#isStopped) return;
    // Joiners first: the outer task is mostly among them, and is then visited once, as certain.
    this.#undo.push(task.watchJoiners((joiner) => this.from(joiner, isCertain)));
    this.from(task.outer, isCertain && task.isAwaited);
  }
}

/**
 * Runs a call as a background task, which the caller joins when it awaits the promise. Any other
 * result closes the task at once.
 */
export function joinedWhenAwaited(enter: Next): unknown {
  const task = new Task(undefined, true);
  let result: unknown;
  try {
    result = task.run(enter);
  } finally {
    if (!types.isPromise(result)) task.close();
  }
  if (!types.isPromise(result)) return result;
  const closing = result.then(
    (value) => {
      task.close();
      return value;
    },
    (error: unknown) => {
      task.close();
      throw error;
    },
  );
  return WatchedPromise.watch(closing, () => task.join());
}
