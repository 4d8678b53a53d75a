import { type Attributes, SpanKind } from '@opentelemetry/api';
import { type Check, check, OBJECT_OR_FUNCTION } from '../contract/options.js';
import type { AnyFunction, Call, LinkSource, Observer, Unchecked } from '../contract/types.js';
import { defineDecorator } from './define-decorator.js';
import type { CallOption, CommonOptions, Decorator } from './types.js';

export type SpanKindName = 'internal' | 'server' | 'client' | 'producer' | 'consumer';

export interface TracedOptions<
  This = Unchecked,
  Args extends unknown[] = Unchecked[],
  Result = Unchecked,
> extends CommonOptions {
  /** A `SpanKind` or its name. Default: internal. */
  kind?: SpanKind | SpanKindName;
  /** Span attributes. A callback runs only if the span is recorded. Default: none. */
  attributes?: Attributes | CallOption<This, Args, Attributes | undefined>;
  /** Span attributes made from the result. Default: none. */
  resultAttributes?: NoInfer<(this: This, result: Awaited<Result>) => Attributes | undefined>;
  /** Marks errors that are no failure, such as a 404. Default: none. */
  expected?: (error: Unchecked) => boolean;
  /** Start no span unless another is active. Default: `false`. */
  requireParent?: boolean;
  /** Returns the error of a result that is a failure, and `false` for any other. Default: none. */
  failed?: NoInfer<(result: Awaited<Result>) => unknown>;
  /** Starts a new trace, linked to the active span. Default: `false`. */
  root?: boolean;
  /** Links the span to others, such as a message's producer. Default: none. */
  links?: CallOption<This, Args, LinkSource | readonly LinkSource[]>;
}

export type Traced = Decorator &
  (<This = Unchecked, Args extends unknown[] = Unchecked[], Result = Unchecked>(
    options?: TracedOptions<This, Args, Result>,
  ) => Decorator<This, Args, Result>);

const KINDS: Record<SpanKindName, SpanKind> = {
  internal: SpanKind.INTERNAL,
  server: SpanKind.SERVER,
  client: SpanKind.CLIENT,
  producer: SpanKind.PRODUCER,
  consumer: SpanKind.CONSUMER,
};

const KIND: Check = check.that(`a SpanKind or one of ${Object.keys(KINDS).join(', ')}`, (value) =>
  Object.entries(KINDS).some((pair) => pair.includes(value as SpanKind)),
);

function setFrom(call: Call, option: string, select: AnyFunction, args: unknown[]): void {
  if (!call.span.isRecording()) return;
  const attributes = call.safely(option, () => select.apply(call.self, args));
  if (attributes) call.setAttributes(attributes);
}

function observe(options: TracedOptions): Observer {
  const { kind, attributes, resultAttributes, expected, requireParent, failed, root, links } =
    options;
  const isCallback = typeof attributes === 'function';
  const end: Observer['end'] = (call, { status, deferred, value }) => {
    if (status !== 'return' || deferred) return;
    setFrom(call, 'resultAttributes', resultAttributes as AnyFunction, [value]);
  };
  return {
    kind: typeof kind === 'string' ? KINDS[kind] : kind,
    attributes: isCallback ? undefined : attributes,
    expected,
    requireParent,
    failed,
    root,
    links,
    start: isCallback ? (call) => setFrom(call, 'attributes', attributes, call.args) : undefined,
    end: resultAttributes && end,
  };
}

/** Puts a span around each call. The options say what goes on it. */
export const traced: Traced = defineDecorator<TracedOptions>('traced', observe, {
  options: {
    kind: KIND,
    attributes: OBJECT_OR_FUNCTION,
    resultAttributes: check.function,
    expected: check.function,
    requireParent: check.boolean,
    failed: check.function,
    root: check.boolean,
    links: check.function,
  },
});
