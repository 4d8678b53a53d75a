import { redactText } from '@callwrap/core';
import { defaultSecrets, redactSecrets } from '@callwrap/core/internal';
import type { ReadableSpan, SpanProcessor } from '../../sdk-types.js';
import type { Span } from './span.js';

const URL_ATTRIBUTES = ['url.full', 'url.path', 'url.original', 'http.url', 'http.target'];
const EXCEPTION_TEXTS = ['exception.message', 'exception.stacktrace'];

/** Redacts the secrets that can be told by their form, such as a JSON Web Token in the path. */
export function redactUrl(url: string): string {
  return redactSecrets(url, defaultSecrets, false);
}

/** Returns the URL without its user name, password, query and fragment, and redacted. */
export function sanitiseUrl(url: string): string {
  return redactUrl(url.replace(/[?#].*/s, '').replace(/^(\w+:\/\/)[^/]*@/, '$1'));
}

function sanitiseUrls(span: Span): void {
  const { attributes } = span;
  for (const key of URL_ATTRIBUTES) {
    const url = attributes[key];
    if (typeof url !== 'string') continue;
    const sanitised = sanitiseUrl(url);
    attributes[key] = sanitised;
    // Some frameworks put the whole request target, query included, in the span's name.
    if (sanitised !== url) span.name = String(span.name).replace(url, () => sanitised);
  }
  delete attributes['url.query'];
  delete attributes['url.fragment'];
}

function redactErrors({ status, events }: ReadableSpan): void {
  if (status.message) status.message = redactText(status.message);
  for (const { attributes = {} } of events) {
    for (const key of EXCEPTION_TEXTS) {
      const text = attributes[key];
      if (typeof text === 'string') attributes[key] = redactText(text);
    }
  }
}

const isForeign = ({ instrumentationScope: { name } }: ReadableSpan): boolean =>
  name !== 'callwrap' && name !== 'callwrap/http';

/** Removes URL queries, and secrets in errors, from other libraries' spans. Ours have neither. */
export const foreignSpanRedactor: SpanProcessor = {
  onStart(span: Span) {
    if (isForeign(span)) sanitiseUrls(span);
  },
  onEnd(span: Span) {
    if (!isForeign(span)) return;
    sanitiseUrls(span);
    redactErrors(span);
  },
  async forceFlush() {},
  async shutdown() {},
};
