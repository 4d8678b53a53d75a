import { type Attributes, type Context, trace } from '@opentelemetry/api';
import { defaultSecrets } from '../capture/secrets.js';
import { check, isRecord } from '../contract/options.js';
import { type AttributeScope, merge, newScope } from './context/attribute-scope.js';
import { CallContext } from './context/call-context.js';
import { scopeIn } from './context/find-scope.js';
import { warnFirst, warnOnce } from './faults.js';
import { activeContext, ensureContext, inContext } from './registry.js';
import { toAttributes } from './spans/attributes.js';

const ATTRIBUTES = check.that('an object', isRecord);

function addTo(scope: AttributeScope, attributes: Attributes): void {
  try {
    scope.attributes = merge(scope.attributes ?? {}, toAttributes(attributes, defaultSecrets));
  } catch (error) {
    warnOnce(ATTRIBUTES, 'Reading the attributes', error);
  }
}

/** Returns a context like `parent`, in which `addAttributes` writes to a scope of its own. */
export function withNewScope(parent: Context): CallContext & { readonly scope: AttributeScope } {
  return new CallContext(parent, trace.getSpan(parent), newScope(scopeIn(parent))) as never;
}

/**
 * Runs `fn`, and returns what it returns. Every span and log line inside it gets a bounded, redacted
 * copy of `attributes`. They reach no metric and no header.
 */
export function withAttributes<T>(attributes: Attributes, fn: () => T): T {
  ATTRIBUTES(attributes, 'withAttributes: the attributes');
  check.function(fn, 'withAttributes: the second argument');
  ensureContext();
  const context = withNewScope(activeContext());
  addTo(context.scope, attributes);
  return inContext(context, fn);
}

/**
 * Adds attributes for the rest of the nearest `withAttributes`, or else of the request, or else of
 * the outermost span. The spans in it that are still open get them too.
 */
export function addAttributes(attributes: Attributes): void {
  ATTRIBUTES(attributes, 'addAttributes: the attributes');
  const scope = scopeIn(activeContext());
  if (scope) addTo(scope, attributes);
  else {
    warnFirst(
      'no attribute scope',
      'addAttributes was called outside any traced request, span or withAttributes, so it did nothing. ' +
        'Run the work in withAttributes, which needs no tracing. This is reported once.',
    );
  }
}
