import { recordCause, withCauses } from '@callwrap/core/internal';
import { context, type Span } from '@opentelemetry/api';
import { type RpcMetadata, servedIn } from '../rpc-metadata.js';
import { rememberHeaders } from './served-headers.js';

/** The metadata of the server span that another tracer has started for the running request. */
export function foreignMetadata(): RpcMetadata | undefined {
  const metadata = servedIn(context.active());
  return metadata?.isOurs ? undefined : metadata;
}

function isBelowCatchAll(route: string, catchAll: string): boolean {
  const prefix = /^(.*?)\/?\{?\/?\*/.exec(catchAll)?.[1];
  return (
    prefix !== undefined &&
    route.startsWith(`${prefix}/`) &&
    /^\/[^*,]+$/.test(route.slice(prefix.length))
  );
}

/** The route and the errors of a served request, as its framework reports them. */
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
    private readonly rawHeaders: readonly string[],
    metadata: RpcMetadata | undefined,
  ) {
    this.#attach(metadata);
  }

  get metadata(): RpcMetadata | undefined {
    return this.#metadata;
  }

  /** An instrumentation or a handler may have written a finer route since the framework's. */
  get route(): string | undefined {
    const [own, latest] = [this.#route, this.metadata?.route];
    if (own === undefined || latest === undefined) return own ?? latest;
    // Express's instrumentation writes the same route less exactly, for every layer.
    return this.hasExpressInstrumentation && !isBelowCatchAll(latest, own) ? own : latest;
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
    if (metadata) rememberHeaders(metadata, this.rawHeaders);
  }
}
