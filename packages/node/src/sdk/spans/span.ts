import {
  ATTRIBUTE_SCOPE,
  type AttributeScope,
  addMissing,
  attributesOf,
} from '@callwrap/core/internal';
import {
  type Attributes,
  type Exception,
  type HrTime,
  type Link,
  type SpanContext,
  type SpanKind,
  type SpanOptions,
  type SpanStatus,
  SpanStatusCode,
  type TimeInput,
} from '@opentelemetry/api';
import type { LiveSpan, Resource, Scope, SpanProcessor } from '../../sdk-types.js';
import type { Limits } from '../../settings/limits.js';
import { countIfPlain, limitAttributes, toAttributeValue } from './attributes.js';
import { durationBetween, isBefore, Timeline } from './timeline.js';

/** What the spans of one tracer have in common. */
export interface TracerState {
  resource: Resource;
  scope: Scope;
  limits: Limits;
  processor: SpanProcessor;
}

const isTime = (value: unknown): value is TimeInput =>
  typeof value === 'number' || value instanceof Date || Array.isArray(value);

/**
 * A span with the interface that the SDK's processors and exporters expect, but with exact times:
 * the SDK's own class starts each span on a whole millisecond. Its fields are not `#private`,
 * because exporters that edit a span do so on `Object.create(span)`, where such fields throw.
 */
export class Span implements LiveSpan {
  readonly parentSpanContext: SpanContext | undefined;
  readonly resource: Resource;
  readonly instrumentationScope: Scope;
  readonly attributes: Attributes;
  readonly events: LiveSpan['events'] = [];
  readonly links: Link[] = [];
  status: SpanStatus = { code: SpanStatusCode.UNSET };
  readonly startTime: HrTime;
  endTime: HrTime;
  ended = false;
  droppedAttributesCount = 0;
  droppedEventsCount = 0;
  droppedLinksCount = 0;
  /** The tail sampler's state for this trace (see `Keep`). A span inherits it from its parent. */
  localTrace: object | undefined;
  /** The span's index in the list that `OpenSpans` keeps. */
  openIndex = 0;
  readonly [ATTRIBUTE_SCOPE]: AttributeScope | undefined;
  private attributeCount = 0;
  private readonly timeline: Timeline;

  constructor(
    private readonly tracerState: TracerState,
    public name: string,
    readonly kind: SpanKind,
    private readonly ids: SpanContext,
    parent: { spanContext(): SpanContext } | undefined,
    { attributes, startTime }: SpanOptions,
    scope?: AttributeScope,
  ) {
    this[ATTRIBUTE_SCOPE] = scope;
    const local = parent instanceof Span ? parent : undefined;
    this.parentSpanContext = parent?.spanContext();
    this.resource = tracerState.resource;
    this.instrumentationScope = tracerState.scope;
    this.localTrace = local?.localTrace;
    this.timeline = Timeline.forSpan(local?.timeline);
    this.startTime = startTime === undefined ? this.timeline.start() : this.timeline.at(startTime);
    this.endTime = this.startTime;
    // Copying the object at once is cheaper than setting its attributes one by one.
    const count = countIfPlain(attributes, tracerState.limits);
    this.attributes = count ? { ...attributes } : {};
    if (count) this.attributeCount = count;
    else this.setAttributes(attributes);
  }

  get duration(): HrTime {
    return durationBetween(this.startTime, this.endTime);
  }

  spanContext(): SpanContext {
    return this.ids;
  }

  isRecording(): boolean {
    return !this.ended;
  }

  setAttribute(key: string, given: unknown): this {
    if (this.ended || given === undefined) return this;
    const { limits } = this.tracerState;
    const value = toAttributeValue(key, given, limits.valueLength);
    const isNew = this.attributeCount === 0 || !Object.hasOwn(this.attributes, key);
    if (value === undefined || (isNew && this.attributeCount >= limits.attributes)) {
      this.droppedAttributesCount++;
    } else {
      if (isNew) this.attributeCount++;
      this.attributes[key] = value;
    }
    return this;
  }

  setAttributes(attributes: Attributes | undefined): this {
    if (attributes)
      for (const key of Object.keys(attributes)) this.setAttribute(key, attributes[key]);
    return this;
  }

  addEvent(name: string, attributesOrTime?: Attributes | TimeInput, time?: TimeInput): this {
    if (this.ended) return this;
    const { limits } = this.tracerState;
    const timeFirst = isTime(attributesOrTime);
    this.events.push({
      name,
      time: this.timeline.at(timeFirst ? (time ?? attributesOrTime) : time),
      ...limitAttributes(
        timeFirst ? {} : attributesOrTime,
        limits.eventAttributes,
        limits.valueLength,
      ),
    });
    if (this.events.length > limits.events && this.events.shift()) this.droppedEventsCount++;
    return this;
  }

  addLink({ context, attributes }: Link): this {
    if (this.ended) return this;
    const { limits } = this.tracerState;
    this.links.push({
      context,
      ...limitAttributes(attributes, limits.linkAttributes, limits.valueLength),
    });
    if (this.links.length > limits.links && this.links.shift()) this.droppedLinksCount++;
    return this;
  }

  addLinks(links: Link[]): this {
    for (const link of links) this.addLink(link);
    return this;
  }

  /** As the specification requires, OK is final, and only an error has a message. */
  setStatus({ code, message }: SpanStatus): this {
    if (this.ended || !code || this.status.code === SpanStatusCode.OK) return this;
    const hasMessage = code === SpanStatusCode.ERROR && typeof message === 'string';
    this.status = hasMessage ? { code, message } : { code };
    return this;
  }

  updateName(name: string): this {
    if (!this.ended) this.name = name;
    return this;
  }

  recordException(exception: Exception, time?: TimeInput): void {
    const { code, name, message, stack } =
      typeof exception === 'string' ? ({ message: exception } as never) : Object(exception);
    if (!code && !name && !message) return;
    const attributes = {
      'exception.type': code ? String(code) : name || undefined,
      'exception.message': message || undefined,
      'exception.stacktrace': stack || undefined,
    };
    this.addEvent('exception', attributes, time);
  }

  end(time?: TimeInput): void {
    if (this.ended) return;
    const endTime = this.timeline.at(time);
    if (isBefore(this.startTime, endTime)) this.endTime = endTime;
    const scoped = attributesOf(this[ATTRIBUTE_SCOPE]);
    if (scoped) addMissing(this, scoped);
    const { processor } = this.tracerState;
    processor.onEnding?.(this);
    this.ended = true;
    processor.onEnd(this);
  }
}
