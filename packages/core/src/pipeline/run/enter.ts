import type { Context } from '@opentelemetry/api';
import { currentScope, forNewWork, inScope } from '../../cancellation/scope.js';
import { registered } from '../../telemetry/registry.js';
import type { Plan } from '../wrap/plan.js';
import type { CallRecord } from './call-record.js';
import { startCallSpan } from './call-span.js';

/** Every call begins here. It makes no closure, since each frame limits how deep calls can nest. */
export function enter(record: CallRecord<Plan>): unknown {
  if (currentScope()?.deadline?.hasEnded) return enterOutsideDeadline(record);
  startCallSpan(record);
  const manager = record.context && registered().context;
  return manager
    ? manager.with(record.context as Context, record.plan.run, undefined, record, record.args)
    : record.plan.run(record, record.args);
}

function enterOutsideDeadline(record: CallRecord<Plan>): unknown {
  return inScope(forNewWork(currentScope()), () => enter(record));
}
