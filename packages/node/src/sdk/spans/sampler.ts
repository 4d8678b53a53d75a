import { type SpanContext, TraceFlags } from '@opentelemetry/api';
import { readRatio, readWord } from '../../settings/environment.js';
import { hexWord } from './ids.js';

/** Returns whether a span is sampled, under the sampler that `OTEL_TRACES_SAMPLER` selects. */
export type SampleRule = (traceId: string, parent: SpanContext | undefined) => boolean;

/** Picks the same traces as the SDK's ratio sampler, so that services using either one agree. */
export function isInRatio(traceId: string, ratio: number): boolean {
  let folded = 0;
  for (let index = 0; index < 4; index++) folded ^= hexWord(traceId, index);
  return ratio === 1 || folded >>> 0 < Math.floor(ratio * 0xffffffff);
}

export function sampleRuleFromEnvironment(): SampleRule {
  const ratio = readRatio('OTEL_TRACES_SAMPLER_ARG') ?? 1;
  const rules = new Map<string | undefined, SampleRule>([
    ['always_on', () => true],
    ['always_off', () => false],
    ['traceidratio', (traceId) => isInRatio(traceId, ratio)],
  ]);
  const name = readWord('OTEL_TRACES_SAMPLER');
  const forRoots = rules.get(name?.replace('parentbased_', '')) ?? (() => true);
  if (rules.has(name)) return forRoots;
  return (traceId, parent) =>
    parent ? (parent.traceFlags & TraceFlags.SAMPLED) !== 0 : forRoots(traceId, parent);
}
