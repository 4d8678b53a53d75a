import type { Attributes, Link, Span, SpanContext, SpanKind } from '@opentelemetry/api';

// biome-ignore lint/suspicious/noExplicitAny: the one type that every function's parameters fit
export type Unchecked = any;
export type AnyFunction = (this: Unchecked, ...args: Unchecked[]) => Unchecked;

export type Level = 'trace' | 'debug' | 'info' | 'warn' | 'error' | 'fatal';
export type Fields = Readonly<Record<string, unknown>>;

/** One call, as a decorator sees it. */
export interface Call {
  /** `Class.method`, the function's name, or the `name` option. */
  readonly name: string;
  /** The call's `this`. */
  readonly self: Unchecked;
  /** The arguments. Assign to it to change what the layers below and the function get. */
  args: Unchecked[];
  /**
   * What the first `signal` option of this call has returned. `currentSignal()` has it only below
   * that option's decorator; a layer above needs it to tell the caller's abort from a failure.
   */
  readonly signal: AbortSignal | undefined;
  /** The call's span; one that records nothing if the call has none. */
  readonly span: Span;
  /** Whether the function is declared `async`, or has returned a promise before. */
  readonly isAsync: boolean;
  /** @deprecated Use `currentClock().now()`, which is the same. */
  enteredAt(): number;
  /** Reports a policy event: a span event, a log line (default level: info) and a count. */
  event(name: string, fields?: Fields, level?: Level): void;
  /** Reports time for which the call was held back. */
  waited(ms: number): void;
  /** Starts a span below the call's. `startTime`, a `performance.now()`, starts it in the past. */
  child(name: string, attributes: Attributes, startTime?: number): ChildSpan;
  /** Fails as the function would: returns a rejected promise if `isAsync`, and throws if not. */
  refuse(error: unknown): Promise<never>;
  /** Whether a line at this level would be written. */
  logs(level: Level): boolean;
  /** Writes a log line of its own, with the fields of `annotate` too. */
  log(level: Level, event: string): void;
  /** Adds a bounded, redacted copy of `fields` to the outcome line. */
  annotate(fields: Fields): void;
  /** Adds a bounded, redacted copy of `attributes` to the span. */
  setAttributes(attributes: Fields): void;
  /** Sets the level of the outcome line if the call does not fail. The highest one wins. */
  logAt(level: Level): void;
  /** Runs a user's callback. A throw or rejection becomes one warning; a promise is not awaited. */
  safely<T>(option: string, callback: () => T): T | undefined;
  /** How the call ends if it returns `value`. Telemetry goes by the same verdict. */
  judgeValue(value: unknown): Verdict;
  /** How the call ends if it throws `error`. Ask in the call's async context, which has its signal. */
  judgeError(error: unknown): Verdict;
  /** Reports a wait in a queue. The returned function ends the wait, and returns its length in ms. */
  queued(): () => number;
  /**
   * Until the returned function is called, a timeout counts the time as spent in a queue.
   * @deprecated Use `queued`, which also reports the wait.
   */
  heldBack(): () => void;
  /**
   * If the call follows streams and `value` is one, returns `true`, and calls one of the two later.
   * `onDropped` must hold no reference to the call or the stream, which could then never be collected.
   */
  followStream(value: unknown, onEnd: (verdict: Verdict) => void, onDropped: () => void): boolean;
  /**
   * Tells the layers above that `work` goes on though this layer has answered. With `standsForAll`,
   * they hear of nothing more that the layers below leave running.
   * @deprecated It serves the built-in policies. To stop waiting for work, stack `timeout` below.
   */
  leaveRunning(work: PromiseLike<unknown>, standsForAll?: boolean): void;
  /**
   * Resolves when the work that the layers below have left running has settled, if there is any.
   * @deprecated It serves the built-in policies. To limit running work, stack `concurrency`.
   */
  stillRunning(): Promise<unknown> | undefined;
  /**
   * Begins a deadline that `remainingMs()`, queues and retries below know of. It sets no timer.
   * @deprecated Stack `timeout` to set a deadline.
   */
  deadline(ms: number): Deadline;
  /**
   * Until the returned function is called, `error` is the `cause` if an enclosing timeout expires.
   * @deprecated Stack `retry` to retry.
   */
  retrying(error: unknown): () => void;
}

/** How a call ended. */
export interface Verdict {
  /** What telemetry shows. Only `error` is a failure. */
  readonly status: Outcome['status'];
  /**
   * What it was, whether or not `expected` matches it. `deadline` is the function's own, and `overdue`
   * that of an enclosing `timeout`. `cancelled` is an abort that the caller asked for, and `abort` any
   * other. `refusal` is a local policy's, or a timeout that was spent in its queue.
   */
  readonly kind: 'value' | 'error' | 'deadline' | 'overdue' | 'cancelled' | 'abort' | 'refusal';
  /** What was thrown, what `failed` returned, or the error of the enclosing `timeout`. */
  readonly error: unknown;
}

/**
 * A layer's limit on the time of what lies below it.
 * @deprecated With `Call.deadline`.
 */
export interface Deadline {
  /** When the time is up, on `currentClock()`. */
  readonly at: number;
  /** Runs `fn` under the deadline, with `currentSignal()` answered by `signal` alone. */
  run<T>(signal: () => AbortSignal, fn: () => T): T;
  /** Returns the error for its expiry. `create` gets the error that is being retried, as `cause`. */
  expire<E extends Error>(create: (options: ErrorOptions | undefined) => E): E;
  /** The work has settled: calls that begin from now on are outside it. */
  end(): void;
}

/** A link, a span's context, a W3C `traceparent`, or the headers of a message. */
export type LinkSource = Link | SpanContext | string | object | null | undefined;

/** A span for a part of a call, such as one attempt. */
export interface ChildSpan {
  /** Runs `fn` with this span as the active one. */
  run<T>(fn: () => T): T;
  /** Marks the span as failed. The call never sees a `handled` error, so its stack goes here. */
  fail(error: unknown, handled: boolean): void;
  setAttributes(attributes: Attributes): void;
  end(): void;
}

/** Runs the layers below and the function. It may be called any number of times. */
export type Next = () => Unchecked;

/** A decorator's part in a call, if it decides whether the function runs or what comes back. */
export type Layer = (call: Call, next: Next) => unknown;

/**
 * A layer that may need to know whether the caller awaits the next call.
 * @deprecated It serves `concurrency`, and no other decorator needs it.
 */
export type AskingLayer = Layer & {
  /** True makes the call a background `Task`, which the caller joins when it awaits the promise. */
  asksIfAwaited(): boolean;
};

/** How the observed part of a call ended. */
export interface Outcome {
  /** `expected` and `cancelled` are throws that count as no failure. */
  readonly status: 'return' | 'error' | 'expected' | 'cancelled';
  /** What was returned or thrown. For a result that `failed` matches, the error from `failed`. */
  readonly value: unknown;
  /** The error's class name or `_OTHER`, if the status is `error`. */
  readonly errorType: string | undefined;
  readonly durationMs: number;
  /** The value was handed on, and its end not seen: a thenable, or a stream that was dropped. */
  readonly deferred: boolean;
}

/**
 * A decorator's part in a call, if it only watches. An observer cannot change the call, its faults
 * become warnings, and neighbouring observers share one promise hop.
 */
export interface Observer {
  start?(call: Call): void;
  end?(call: Call, outcome: Outcome): void;
  /** The kind of the call's span. */
  readonly kind?: SpanKind;
  /** Attributes that the span starts with, which a sampler can see. */
  readonly attributes?: Attributes;
  /** Start no span unless another is active. */
  readonly requireParent?: boolean;
  /** Marks errors that are no failure. */
  readonly expected?: (error: unknown) => boolean;
  /** Returns the error of a result that is a failure. */
  readonly failed?: (result: unknown) => unknown;
  /** Start a new trace, linked to the active span. */
  readonly root?: boolean;
  /** Gets the call's `this` and arguments, and returns the links of its span. */
  readonly links?: (this: Unchecked, ...args: Unchecked[]) => LinkSource | readonly LinkSource[];
  /** More keys to redact in the call's logs and spans. */
  readonly redact?: readonly string[];
}

export type TargetKind = 'function' | 'method' | 'getter' | 'setter' | 'field' | 'constructor';

/** What is being decorated. */
export interface Target {
  readonly kind: TargetKind;
  /** A standard member decorator runs before its class exists, and gets the member's name alone. */
  readonly name: string;
  /** The function as it stands, with the decorators below this one. */
  readonly fn: AnyFunction;
  readonly isGenerator: boolean;
  /** The names of the decorators below this one, outermost first. */
  readonly inner: readonly string[];
  /** State that all targets of one decorator value share. `create` runs for the first of them. */
  shared<T>(create: () => T): T;
  /** Makes a value available through `exposedBy(fn, decoratorName)`. */
  expose(value: unknown): void;
  /** Throws the TypeError for a target that the decorator cannot honour. */
  refuse(reason: string): never;
}

/** Runs once for each target. Returning nothing leaves the function as it is. */
// biome-ignore lint/suspicious/noConfusingVoidType: lets a set-up function end without a return
export type Setup<Options> = (options: Options, target: Target) => Layer | Observer | void;

/** One decorator on one function. Its set-up has returned either a layer or an observer. */
export interface Step {
  readonly decorator: string;
  readonly layer: Layer | undefined;
  readonly observer: Observer | undefined;
  readonly name: string | undefined;
  readonly span: boolean;
  readonly streams: boolean | undefined;
  /** Whether the layer applies to each subscription of a cold Observable. */
  readonly perSubscription: boolean;
  readonly exposed: unknown;
}
