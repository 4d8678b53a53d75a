// Records a failure on a span.

import { type Attributes, type Span, SpanStatusCode } from '@opentelemetry/api';
import type { CapturedError } from '../../capture/error-capture.js';
import { readVariable } from '../../contract/variables.js';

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

/** Whether the user has opted in to exceptions as log records only. The error line is that record. */
function areExceptionsLogsOnly(): boolean {
  logsOnly ??= readVariable('OTEL_SEMCONV_EXCEPTION_SIGNAL_OPT_IN')?.toLowerCase() === 'logs';
  return logsOnly;
}

/** It replaces `span.recordException`, which drops causes, redacts nothing and takes `code` for the type. */
export function recordException(span: Span, error: CapturedError): void {
  if (areExceptionsLogsOnly()) return;
  const attributes: Attributes = { 'exception.type': error.type };
  if (error.message !== undefined) attributes['exception.message'] = error.message;
  if (error.stack !== undefined) attributes['exception.stacktrace'] = stacksOf(error);
  span.addEvent('exception', attributes);
}
