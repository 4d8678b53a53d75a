// Every span operation that can run an application's processor or sampler, guarded.
import {
  type Attributes,
  type Context,
  INVALID_SPAN_CONTEXT,
  type Span,
  type SpanOptions,
  SpanStatusCode,
  type Tracer,
  trace,
} from '@opentelemetry/api';
import { Capture } from '../../capture/capture.js';
import type { CapturedError } from '../../capture/captured-error.js';
import type { Secrets } from '../../capture/secrets.js';
import type { Fields } from '../../contract/types.js';
import { warnOnce } from '../warnings.js';

export const NO_SPAN: Span = trace.wrapSpanContext(INVALID_SPAN_CONTEXT);

export function startSpan(
  tracer: Tracer,
  name: string,
  options: SpanOptions,
  parent: Context,
): Span | undefined {
  try {
    return tracer.startSpan(name, options, parent);
  } catch (error) {
    warnOnce(tracer, 'A span processor or sampler', error);
    return undefined;
  }
}

export function endSpan(tracer: Tracer, span: Span, time?: number): void {
  try {
    span.end(time);
  } catch (error) {
    warnOnce(tracer, 'A span processor or sampler', error);
  }
}

export function markFailed(span: Span, type: string, message: string | undefined): void {
  span.setAttribute('error.type', type);
  span.setStatus({ code: SpanStatusCode.ERROR, message });
}

/** The stacks of a captured error and of all those behind it, labelled as Java labels them. */
function stacksOf(link: unknown): string {
  const { stack, cause, errors, error, suppressed } = Object(link) as CapturedError;
  if (typeof stack !== 'string') return JSON.stringify(link);
  if (cause === undefined && errors === undefined && suppressed === undefined) return stack;
  const causes = [
    cause,
    ...(Array.isArray(errors) ? errors : []),
    suppressed === undefined ? undefined : error,
  ];
  return [
    stack,
    ...causes.filter((each) => each !== undefined).map((each) => `Caused by: ${stacksOf(each)}`),
    ...(suppressed === undefined ? [] : [`Suppressed: ${stacksOf(suppressed)}`]),
  ].join('\n');
}

/** Read once, since reading a variable is a call into C++. */
let logsOnly: boolean | undefined;

/** The conventions' switch for exceptions as log records alone. The error line is that record. */
function areExceptionsLogsOnly(): boolean {
  logsOnly ??= process.env.OTEL_SEMCONV_EXCEPTION_SIGNAL_OPT_IN?.trim().toLowerCase() === 'logs';
  return logsOnly;
}

/** Not `span.recordException`, which drops causes, redacts nothing and takes `code` for the type. */
export function recordException(span: Span, error: CapturedError): void {
  if (areExceptionsLogsOnly()) return;
  const attributes: Attributes = { 'exception.type': error.type };
  if (error.message !== undefined) attributes['exception.message'] = error.message;
  if (error.stack !== undefined) attributes['exception.stacktrace'] = stacksOf(error);
  span.addEvent('exception', attributes);
}

/** A bounded, redacted copy in which what is no valid attribute value has become JSON text. */
export function toAttributes(fields: Fields, secrets: Secrets): Attributes {
  const copy = new Capture(secrets).properties(fields);
  for (const key of Object.keys(copy)) {
    const value = copy[key];
    if (typeof value !== 'object') continue;
    const isUniform =
      Array.isArray(value) &&
      value.every((item) => typeof item === typeof value[0] && typeof item !== 'object');
    if (!isUniform) Reflect.set(copy, key, JSON.stringify(value));
  }
  return copy as Attributes;
}
