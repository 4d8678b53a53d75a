import { ATTRIBUTE_SCOPE, type AttributeScope, scopeForSpan } from '@callwrap/core/internal';
import * as api from '@opentelemetry/api';
import type { IdGenerator, Resource, Sampler, SpanProcessor } from '../../sdk-types.js';
import type { Limits } from '../../settings/limits.js';
import { SUPPRESSED } from '../suppression.js';
import { checkedIds, RANDOM_IDS } from './ids.js';
import { type SampleRule, sampleRuleFromEnvironment } from './sampler.js';
import { Span, type TracerState } from './span.js';

const { NOT_RECORD, RECORD_AND_SAMPLED } = api.SamplingDecision;
const SAMPLED: api.SamplingResult = { decision: RECORD_AND_SAMPLED };
const DROPPED: api.SamplingResult = { decision: NOT_RECORD };
const NO_OPTIONS: api.SpanOptions = {};

function validParent(context: api.Context): api.Span | undefined {
  const span = api.trace.getSpan(context);
  return span instanceof Span || (span && api.isSpanContextValid(span.spanContext()))
    ? span
    : undefined;
}

/** It has a scope all the same, since the log lines beneath it are written. */
function unrecorded(ids: api.SpanContext, scope: AttributeScope): api.Span {
  const span: api.Span & { [ATTRIBUTE_SCOPE]?: AttributeScope } = api.trace.wrapSpanContext(ids);
  span[ATTRIBUTE_SCOPE] = scope;
  return span;
}

class Tracer implements api.Tracer {
  constructor(
    private readonly state: TracerState,
    private readonly sampler: Sampler | SampleRule,
    private readonly ids: IdGenerator,
  ) {}

  startSpan(name: string, options = NO_OPTIONS, active = api.context.active()): api.Span {
    const context = options.root ? api.trace.deleteSpan(active) : active;
    if (context.getValue(SUPPRESSED)) {
      return unrecorded(api.INVALID_SPAN_CONTEXT, scopeForSpan(active, options.root));
    }
    const { kind = api.SpanKind.INTERNAL, attributes, links } = options;
    const parent = validParent(context);
    // What another library begins is a request or a job, even in a `withAttributes` around its server.
    const isJob = this.state.scope.name !== 'callwrap' && (!parent || kind === api.SpanKind.SERVER);
    const scope = scopeForSpan(active, options.root || isJob);
    const parentIds = parent?.spanContext();
    const traceId = parentIds?.traceId ?? this.ids.generateTraceId();

    const { sampler } = this;
    let result: api.SamplingResult;
    if (typeof sampler === 'function') result = sampler(traceId, parentIds) ? SAMPLED : DROPPED;
    else
      result = sampler.shouldSample(context, traceId, name, kind, { ...attributes }, links ?? []);
    const ids: api.SpanContext = {
      traceId,
      spanId: this.ids.generateSpanId(),
      traceFlags:
        result.decision === RECORD_AND_SAMPLED ? api.TraceFlags.SAMPLED : api.TraceFlags.NONE,
      traceState: result.traceState ?? parentIds?.traceState,
    };
    if (result.decision === NOT_RECORD) return unrecorded(ids, scope);

    const span = new Span(this.state, name, kind, ids, parent, options, scope);
    if (result.attributes) span.setAttributes(result.attributes);
    if (links) span.addLinks(links);
    this.state.processor.onStart(span, context);
    return span;
  }

  /** The options and the context, in that order, may come before the function. */
  startActiveSpan<F extends (span: api.Span) => unknown>(
    name: string,
    ...rest: unknown[]
  ): ReturnType<F> {
    const run = rest.pop() as (span: api.Span) => ReturnType<F>;
    const [options, given] = rest as [api.SpanOptions?, api.Context?];
    const parent = given ?? api.context.active();
    const span = this.startSpan(name, options, parent);
    return api.context.with(api.trace.setSpan(parent, span), run, undefined, span);
  }
}

export class TracerProvider implements api.TracerProvider {
  readonly #tracers = new Map<string, Tracer>();
  readonly #names = new Set<string>();
  readonly #shared: Omit<TracerState, 'scope'>;
  readonly #sampler: Sampler | SampleRule;
  readonly #ids: IdGenerator;

  constructor(
    resource: Resource,
    limits: Limits,
    processor: SpanProcessor,
    sampler?: Sampler,
    ids?: IdGenerator,
  ) {
    this.#ids = ids ? checkedIds(ids) : RANDOM_IDS;
    this.#shared = { resource, limits, processor };
    this.#sampler = sampler ?? sampleRuleFromEnvironment();
  }

  getTracer(name: string, version?: string, options?: api.TracerOptions): api.Tracer {
    const schemaUrl = options?.schemaUrl;
    const key = `${name}@${version ?? ''}:${schemaUrl ?? ''}`;
    let tracer = this.#tracers.get(key);
    if (!tracer) {
      const scope = { name: String(name), version, schemaUrl };
      tracer = new Tracer({ ...this.#shared, scope }, this.#sampler, this.#ids);
      this.#tracers.set(key, tracer);
      this.#names.add(name);
    }
    return tracer;
  }

  /** Returns whether anything has asked for a tracer with this name. */
  hasTracer(name: string): boolean {
    return this.#names.has(name);
  }

  forceFlush(): Promise<void> {
    return this.#shared.processor.forceFlush();
  }

  shutdown(): Promise<void> {
    return this.#shared.processor.shutdown();
  }
}
