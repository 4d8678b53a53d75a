import type { SpanOptions } from '@opentelemetry/api';
import { defaultSecrets, Secrets } from '../../capture/secrets.js';
import type { Observer, Step } from '../../contract/types.js';
import type { Plan } from '../../telemetry/call-record.js';
import { CallLog } from '../../telemetry/logs/call-log.js';
import { toAttributes } from '../../telemetry/spans/attributes.js';
import { chain } from '../run/chain.js';

export function compile(
  steps: readonly Step[],
  name: string,
  isDeclaredAsync: boolean,
  isKnownAsync: boolean,
): Plan {
  const observers = steps.flatMap((step) => step.observer ?? []);
  const added = observers.flatMap((observer) => observer.redact ?? []);
  const secrets = added.length > 0 ? new Secrets(added) : defaultSecrets;
  return {
    name,
    returnedMessage: `${name} returned`,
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
