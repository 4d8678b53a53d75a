import type { SpanOptions } from '@opentelemetry/api';
import { defaultSecrets, Secrets } from '../../capture/secrets.js';
import type { Observer } from '../../contract/types.js';
import { CallLog } from '../../telemetry/logs/call-log.js';
import { toAttributes } from '../../telemetry/spans/spans.js';
import type { FunctionFacts } from '../run/call-record.js';
import { chain, type Run } from '../run/chain.js';
import { isObserver, type Step } from './step.js';

/** All that a call needs and that is the same for every call of one function. */
export interface Plan extends FunctionFacts {
  readonly run: Run;
}

export function compile(
  steps: readonly Step[],
  name: string,
  isDeclaredAsync: boolean,
  isKnownAsync: boolean,
): Plan {
  const observers = steps.filter(isObserver).map(({ part }) => part);
  const added = observers.flatMap((observer) => observer.redact ?? []);
  const secrets = added.length > 0 ? new Secrets(added) : defaultSecrets;
  return {
    name,
    returned: `${name} returned`,
    spanOptions: steps.some((step) => step.span)
      ? spanOptionsOf(name, observers, secrets)
      : undefined,
    requireParent: observers.some((observer) => observer.requireParent),
    expected: observers.flatMap((observer) => observer.expected ?? []),
    failed: observers.flatMap((observer) => observer.failed ?? []),
    links: observers.flatMap((observer) => observer.links ?? []),
    streams: steps.find((step) => step.streams !== undefined)?.streams,
    secrets,
    log: new CallLog(name),
    run: chain(steps, isDeclaredAsync),
    isDeclaredAsync,
    isAsync: isDeclaredAsync || isKnownAsync,
  };
}

function spanOptionsOf(name: string, observers: Observer[], secrets: Secrets): SpanOptions {
  const given = Object.assign({}, ...observers.map((observer) => observer.attributes).reverse());
  const attributes = { 'code.function.name': name, ...toAttributes(given, secrets) };
  const kind = observers.find((observer) => observer.kind !== undefined)?.kind;
  return { kind, attributes, root: observers.some((observer) => observer.root) };
}
