import type { EventEmitter } from 'node:events';
import type { IncomingMessage, ServerResponse } from 'node:http';
import { recordCause } from '@callwrap/core/internal';
import { context } from '@opentelemetry/api';
import { RPC_METADATA } from '../../context-keys.js';
import { finishExpress } from '../frameworks/express.js';
import type { Handling, RpcMetadata } from '../handling.js';

/** The metadata of the server span that another tracer has started for the running request. */
export function foreignMetadata(): RpcMetadata | undefined {
  const metadata = context.active().getValue(RPC_METADATA) as RpcMetadata | undefined;
  return metadata?.type === 'http' && !metadata.isOurs ? metadata : undefined;
}

/** A request whose span another tracer makes. That span gets the route, and the cause of a 5xx. */
export class ForeignRequest implements Handling {
  /** The other tracer gives the listeners their context. */
  readonly context = undefined;
  routing: unknown;
  /** The other tracer may start its span after we have seen the request. */
  #metadata = foreignMetadata();
  #route: string | undefined;
  #cause: { error: unknown } | undefined;

  constructor(
    private readonly request: IncomingMessage,
    private readonly response: ServerResponse,
  ) {}

  setRoute(route: string): void {
    this.#metadata ??= foreignMetadata();
    this.#route = route;
  }

  setCause(error: unknown): void {
    this.#metadata ??= foreignMetadata();
    this.#cause = { error };
  }

  onEvent(emitter: EventEmitter, event: unknown): void {
    if (emitter !== this.response || event !== 'close') return;
    finishExpress(this.request, this);
    const metadata = this.#metadata;
    if (!metadata) return;
    metadata.route = this.#route ?? metadata.route;
    if (this.#cause && this.response.statusCode >= 500 && metadata.span.isRecording()) {
      recordCause(metadata.span, String(this.request.method), this.#cause.error);
    }
  }
}
