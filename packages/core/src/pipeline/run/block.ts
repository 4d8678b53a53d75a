import type { Attributes, Span } from '@opentelemetry/api';
import { isObject } from '../../contract/inspect.js';
import { check } from '../../contract/options.js';
import { isPlainPromise, looksThenable } from '../../shapes/promises.js';
import { SpanBlock } from '../../telemetry/spans/span-block.js';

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
