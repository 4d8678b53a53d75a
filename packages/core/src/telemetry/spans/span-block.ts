import { performance } from 'node:perf_hooks';
import type { Attributes, Span, Tracer } from '@opentelemetry/api';
import { judge } from '../../cancellation/verdict.js';
import { Capture } from '../../capture/capture.js';
import { defaultSecrets, type Secrets } from '../../capture/secrets.js';
import { isObject } from '../../contract/inspect.js';
import { check } from '../../contract/options.js';
import type { AnyFunction, ChildSpan } from '../../contract/types.js';
import { isPlainPromise, looksThenable } from '../../shapes/promises.js';
import { type CallRecord, serials } from '../call-record.js';
import type { CallContext } from '../context/call-context.js';
import { innerMark, markFailure } from '../failure-marks.js';
import { askRule, faultIn } from '../faults.js';
import { activeContext, currentTracer, inContext } from '../registry.js';
import { captureFailure } from '../stack-gate.js';
import { scopedAttributes, toAttributes } from './attributes.js';
import { markFailed, recordException } from './exceptions.js';
import { endSpan, NO_SPAN, startSpan } from './spans.js';

/** A user's block has no arguments and no rules of its own. */
const BLOCK = {
  args: [],
  plan: { name: 'a block', expected: [], failed: [] },
  ask: (option: string, rule: AnyFunction, value: unknown): unknown =>
    askRule(rule, value, faultIn(BLOCK.plan, 'configure', option)),
};

/** A span for a user's block, or for a part of the call `owner`, such as one attempt. */
export class SpanBlock implements ChildSpan {
  readonly serial: number = ++serials.last;
  readonly lastNested: number = 0;
  readonly span: Span;
  readonly #name: string;
  readonly #owner: CallRecord | undefined;
  readonly #secrets: Secrets;
  readonly #context: CallContext | undefined;
  #tracer: Tracer | undefined;

  constructor(name: string, given: Attributes = {}, owner?: CallRecord, startTime?: number) {
    this.#name = name;
    this.#owner = owner;
    this.#secrets = owner?.plan.secrets ?? defaultSecrets;
    this.#tracer = owner ? owner.tracer : currentTracer();
    if (this.#tracer) {
      const options = { attributes: toAttributes(given, this.#secrets), startTime };
      this.#context = startSpan(this.#tracer, name, options, activeContext());
    }
    this.span = this.#context?.span ?? NO_SPAN;
  }

  run<T>(fn: () => T): T {
    return inContext(this.#context, fn);
  }

  setAttributes(attributes: Attributes): void {
    if (this.span.isRecording()) this.span.setAttributes(toAttributes(attributes, this.#secrets));
  }

  fail(error: unknown, handled = false): void {
    if (!this.span.isRecording()) return;
    const { status } = judge(this.#owner ?? BLOCK, true, error);
    if (status === 'cancelled') this.span.setAttribute('callwrap.cancelled', true);
    if (status !== 'error') return;
    const records = this.#claimsException(error, handled);
    const captured = records
      ? captureFailure(error, this.#name, this.#secrets, true)
      : new Capture(this.#secrets).headline(error);
    markFailed(this.span, captured.type, captured.message);
    if (records) recordException(this.span, captured);
  }

  #claimsException(error: unknown, handled: boolean): boolean {
    const owner = this.#owner;
    if (owner) return handled && !innerMark(error, owner, owner.plan.name)?.recorded;
    const mark = markFailure(error, this, this.#name);
    const isFirst = !mark.recorded;
    mark.recorded = true;
    return isFirst;
  }

  end(): void {
    if (!this.#tracer) return;
    const scoped = scopedAttributes(this.#context?.scope, this.#secrets);
    // The time is given, since the SDK falls back to whole milliseconds after a `startTime`.
    endSpan(this.#tracer, this.span, scoped, performance.now());
    this.#tracer = undefined;
  }

  [Symbol.dispose](): void {
    this.end();
  }
}

/** A span around a few lines. */
export interface Block extends Disposable {
  /** Records nothing if no SDK is registered. */
  readonly span: Span;
  /** Adds a bounded, redacted copy of `attributes` to the span. */
  setAttributes(attributes: Attributes): void;
  /** Marks the block as failed. `using` cannot see an exception, so call this in a `catch`. */
  fail(error: unknown): void;
  /** Ends the block. Later calls do nothing. */
  end(): void;
}

/** Starts a span that ends with its `using` block. It parents no other span; `inSpan` does. */
export function span(name: string, attributes?: Attributes): Block {
  check.text(name, 'span: the name');
  return new SpanBlock(name, attributes);
}

/** Runs `fn` in a span, which parents the spans inside and covers a returned promise. */
export function inSpan<T>(name: string, fn: (block: Block) => T): T {
  check.text(name, 'inSpan: the name');
  check.function(fn, 'inSpan: the second argument');
  const block = new SpanBlock(name);
  const succeed = <V>(value: V): V => {
    block.end();
    return value;
  };
  const fail = (error: unknown): never => {
    block.fail(error);
    block.end();
    throw error;
  };
  let result: T;
  try {
    result = block.run(() => fn(block));
  } catch (error) {
    return fail(error);
  }
  if (!isObject(result) || !block.span.isRecording()) return succeed(result);
  if (isPlainPromise(result)) return result.then(succeed, fail) as T;
  if (looksThenable(result)) block.span.setAttribute('callwrap.deferred', true);
  return succeed(result);
}
