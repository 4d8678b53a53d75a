import type { EventEmitter } from 'node:events';
import type { IncomingMessage, ServerResponse } from 'node:http';
import type { Watcher } from '../emitters.js';
import { FrameworkReport, foreignMetadata } from '../framework-report.js';
import { closeExpressRequest } from '../frameworks/express.js';

/** A request whose span another tracer makes. That span gets the route, and the cause of a 5xx. */
export class ForeignRequest implements Watcher {
  /** The other tracer gives the listeners their context. */
  readonly context = undefined;
  readonly report: FrameworkReport;

  constructor(
    private readonly request: IncomingMessage,
    private readonly response: ServerResponse,
  ) {
    this.report = new FrameworkReport(request.rawHeaders, foreignMetadata());
  }

  onEvent(emitter: EventEmitter, event: unknown): void {
    const { request, response, report } = this;
    if (emitter !== response || event !== 'close') return;
    closeExpressRequest(request, report);
    const { metadata } = report;
    if (!metadata) return;
    metadata.route = report.route;
    if (response.statusCode >= 500) report.recordErrors(metadata.span, String(request.method));
  }
}
