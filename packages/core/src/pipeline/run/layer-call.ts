import type { Attributes, Span } from '@opentelemetry/api';
import {
  enclosingDeadlines,
  RunningDeadline,
  retryUnder,
  waitUnder,
} from '../../cancellation/scope.js';
import { judge } from '../../cancellation/verdict.js';
import { Capture } from '../../capture/capture.js';
import { currentClock } from '../../contract/clock.js';
import type {
  Call,
  ChildSpan,
  Deadline,
  Fields,
  Layer,
  Level,
  Verdict,
} from '../../contract/types.js';
import { isColdObservable } from '../../shapes/observables.js';
import type { CallRecord } from '../../telemetry/call-record.js';
import { yieldTo } from '../../telemetry/debug-values.js';
import { reportEvent, reportWait, showQueueWait } from '../../telemetry/events.js';
import { faultIn, safely, warnOnce } from '../../telemetry/faults.js';
import { logs, writeLine } from '../../telemetry/outcome.js';
import { toAttributes } from '../../telemetry/spans/attributes.js';
import { SpanBlock } from '../../telemetry/spans/span-block.js';
import { NO_SPAN } from '../../telemetry/spans/spans.js';
import { followStream } from '../results/streams.js';
import type { StreamEnd } from '../results/taps.js';

const RANK: Record<Level, number> = { trace: 1, debug: 2, info: 3, warn: 4, error: 5, fatal: 6 };

/** Runs a call from one step of the chain down. */
export type ChainLink = (record: CallRecord, args: unknown[], above?: LayerCall) => unknown;

/** With `joinsSubscriptions`, a layer is per-subscription wherever it is below one that is. */
export type PolicyLayer = Layer & { readonly joinsSubscriptions?: boolean };

/** A call as one decorator sees it. Its events carry that decorator's name. */
export class LayerCall implements Call {
  /** On a first subscription, the pass in which the layer admitted the call. */
  continues: LayerCall | undefined;
  /** How often the function has returned below this layer, and what it returned last. */
  runs = 0;
  result: unknown;
  /** An earlier pass. Its result takes the place of the function's next run below this layer. */
  replays: LayerCall | undefined;
  #deadline: RunningDeadline | undefined;
  #leftBelow: Set<Promise<unknown>> | undefined;
  /** Whether what the layers below leave running is hidden from those above. */
  #hidesWorkBelow = false;

  constructor(
    readonly record: CallRecord,
    readonly decorator: string,
    /** Each layer has its own, so that what it assigns reaches only the layers below it. */
    public args: unknown[],
    /** The nearest layer above this one. */
    readonly above?: LayerCall,
    /** An assembly is a call of a function that is known to return cold Observables. */
    readonly phase: 'call' | 'assembly' | 'subscription' = 'call',
  ) {}

  get name(): string {
    return this.record.plan.name;
  }

  get self(): unknown {
    return this.record.self;
  }

  get signal(): AbortSignal | undefined {
    return this.record.signal;
  }

  get span(): Span {
    return this.record.span ?? NO_SPAN;
  }

  get isAsync(): boolean {
    return this.phase === 'subscription' || this.record.plan.isAsync;
  }

  enteredAt(): number {
    return currentClock().now();
  }

  event(name: string, fields?: Fields, level?: Level): void {
    try {
      reportEvent(this.record, this.decorator, name, fields, level);
    } catch (error) {
      this.fault('reporting an event', error);
    }
  }

  waited(ms: number): void {
    try {
      reportWait(this.record, this.decorator, ms);
    } catch (error) {
      this.fault('reporting a wait', error);
    }
  }

  child(name: string, attributes: Attributes, startTime?: number): ChildSpan {
    return new SpanBlock(name, attributes, this.record, startTime);
  }

  refuse(error: unknown): Promise<never> {
    if (this.isAsync) return Promise.reject(error);
    throw error;
  }

  logs(level: Level): boolean {
    return logs(this.record, level);
  }

  log(level: Level, event: string): void {
    if (this.logs(level)) writeLine(this.record, level, { event }, `${this.name}: ${event}`);
  }

  annotate(fields: Fields): void {
    const { record } = this;
    record.fields = new Capture(record.plan.secrets).properties(fields, record.fields);
    yieldTo(record, fields);
  }

  setAttributes(attributes: Fields): void {
    const { span, plan } = this.record;
    if (span?.isRecording()) span.setAttributes(toAttributes(attributes, plan.secrets));
  }

  logAt(level: Level): void {
    const { record } = this;
    if (!record.level || RANK[level] > RANK[record.level]) record.level = level;
  }

  safely<T>(option: string, callback: () => T): T | undefined {
    return safely(callback, faultIn(this.record.plan, this.decorator, option));
  }

  judgeValue(value: unknown): Verdict {
    return judge(this.record, false, value);
  }

  judgeError(error: unknown): Verdict {
    return judge(this.record, true, error);
  }

  queued(): () => number {
    const endWait = this.heldBack();
    const endShown = showQueueWait(this.record, this.decorator);
    let waitedMs: number | undefined;
    return () => {
      if (waitedMs !== undefined) return waitedMs;
      endWait();
      waitedMs = endShown();
      this.waited(waitedMs);
      return waitedMs;
    };
  }

  heldBack(): () => void {
    return waitUnder(this.#deadlines());
  }

  followStream(value: unknown, onEnd: (verdict: Verdict) => void, onDropped: () => void): boolean {
    if (this.phase === 'subscription') return false;
    if (isColdObservable(value)) {
      // Its work is in its subscriptions, which come to the layer as calls of their own.
      onDropped();
      return true;
    }
    if (!this.record.followsStreams) return false;
    const ended = (end: StreamEnd): void =>
      onEnd(end.how === 'failed' ? this.judgeError(end.error) : this.judgeValue(value));
    return followStream(value, this.record.context, ended, onDropped);
  }

  leaveRunning(work: PromiseLike<unknown>, hidesWorkBelow = false): void {
    this.#hidesWorkBelow ||= hidesWorkBelow;
    const settled = Promise.allSettled([work]);
    for (let call = this.above; call; call = call.#hidesWorkBelow ? undefined : call.above) {
      call.#leftBelow ??= new Set();
      const left = call.#leftBelow.add(settled);
      void settled.then(() => left.delete(settled));
    }
  }

  stillRunning(): Promise<unknown> | undefined {
    if (!this.#leftBelow?.size) return undefined;
    // That work may itself leave some running.
    return Promise.all(this.#leftBelow).then(() => this.stillRunning());
  }

  deadline(ms: number): Deadline {
    this.#deadline = new RunningDeadline(ms);
    return this.#deadline;
  }

  retrying(error: unknown): () => void {
    return retryUnder(this.#deadlines(), error);
  }

  /** The nearest pass, from this one up, that is running the chain again for a subscription. */
  replaying(): LayerCall | undefined {
    return this.replays ? this : this.above?.replaying();
  }

  takeReplay(): unknown {
    const result = this.replays?.result;
    this.replays = undefined;
    return result;
  }

  /** The enclosing deadlines. Those of the layers above are added, since a cache's load runs outside them. */
  #deadlines(): RunningDeadline[] {
    const deadlines = enclosingDeadlines();
    for (let call = this.above; call; call = call.above) {
      if (call.#deadline && !deadlines.includes(call.#deadline)) deadlines.push(call.#deadline);
    }
    return deadlines;
  }

  fault(what: string, error: unknown): void {
    warnOnce(this.record.plan, `${this.decorator} on ${this.name}: ${what}`, error);
  }
}
