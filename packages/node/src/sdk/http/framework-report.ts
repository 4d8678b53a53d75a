import type { IncomingHttpHeaders } from 'node:http';
import { recordCause, withCauses } from '@callwrap/core/internal';
import { type Context, context, type Span } from '@opentelemetry/api';
import { type RpcMetadata, servedIn } from '../context-keys.js';

/** The metadata of the server span that another tracer has started for the running request. */
export function foreignMetadata(): RpcMetadata | undefined {
  const metadata = servedIn(context.active());
  return metadata?.isOurs ? undefined : metadata;
}

const REPORT = Symbol('callwrap report');

/** The report on the request that is being served in this context. */
export function reportIn(given: Context): FrameworkReport | undefined {
  return (servedIn(given) as { [REPORT]?: FrameworkReport } | undefined)?.[REPORT];
}

/** The route and the errors of a served request, as its framework reports them, and its headers. */
export class FrameworkReport {
  /** Express's position in its routers. */
  routing: unknown;
  /** Whether OpenTelemetry's instrumentation of Express writes routes too. */
  hasExpressInstrumentation = false;
  #metadata: RpcMetadata | undefined;
  #route: string | undefined;
  /** The first error, and the last if an error handler has replaced that. */
  #errors: unknown[] | undefined;

  /** `metadata` is unset if another tracer has yet to start the request's span. */
  constructor(
    readonly headers: IncomingHttpHeaders,
    metadata: RpcMetadata | undefined,
  ) {
    this.#attach(metadata);
  }

  get metadata(): RpcMetadata | undefined {
    return this.#metadata;
  }

  /**
   * An instrumentation or a handler may know a finer route than the framework's, as below a
   * catch-all. That of Express only knows the same route less exactly.
   */
  get route(): string | undefined {
    const isExact = this.hasExpressInstrumentation && !this.#route?.includes('*');
    const latest = this.metadata?.route;
    return isExact ? (this.#route ?? latest) : (latest ?? this.#route);
  }

  get errors(): readonly unknown[] {
    return this.#errors ?? [];
  }

  setRoute(route: string): void {
    if (!this.#metadata) this.#attach(foreignMetadata());
    if (this.metadata) this.metadata.route = route;
    this.#route = route;
  }

  addError(error: unknown): void {
    if (!this.#metadata) this.#attach(foreignMetadata());
    const first = this.errors.slice(0, 1).filter((each) => !withCauses(error).includes(each));
    this.#errors = [...first, error];
  }

  forgetErrors(): void {
    this.#errors = undefined;
  }

  /** Adds an exception event for each error, and returns the message of the last. */
  recordErrors(span: Span, name: string): string | undefined {
    if (!span.isRecording()) return undefined;
    return this.errors.map((error) => recordCause(span, name, error)).at(-1);
  }

  #attach(metadata: RpcMetadata | undefined): void {
    this.#metadata = metadata;
    if (metadata) (metadata as { [REPORT]?: FrameworkReport })[REPORT] = this;
  }
}
