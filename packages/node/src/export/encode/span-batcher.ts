import type { ReadableSpan, Resource, Scope } from '../../sdk-types.js';
import { type Batch, type Batcher, MAX_BATCH_BYTES } from './batcher.js';
import { ProtobufWriter } from './protobuf-writer.js';
import { writeAttributes, writeScope, writeSpan } from './span-fields.js';

/** Writes each span as OTLP protobuf when it ends, so that no span is kept or copied. */
export class SpanBatcher implements Batcher<ReadableSpan> {
  count = 0;
  bytes = 0;
  /** A request lists its spans by scope. */
  readonly #scopes = new Map<Scope, ProtobufWriter>();
  #request = new ProtobufWriter();

  constructor(private readonly resource: Resource) {}

  add(span: ReadableSpan): void {
    let out = this.#scopes.get(span.instrumentationScope);
    if (!out) {
      out = new ProtobufWriter();
      this.#scopes.set(span.instrumentationScope, out);
    }
    const before = out.length;
    try {
      writeSpan(out, span);
    } catch (error) {
      // A partly written span would corrupt the whole request.
      out.length = before;
      throw error;
    }
    this.count++;
    this.bytes += out.length - before;
  }

  take(): Batch[] {
    const { count, bytes } = this;
    const out = this.#request;
    this.count = 0;
    this.bytes = 0;
    out.length = 0;
    const resourceSpans = out.open(1);
    const resource = out.open(1);
    writeAttributes(out, 1, this.resource.attributes);
    out.close(resource);
    for (const [scope, spans] of this.#scopes) {
      if (spans.length === 0) {
        this.#scopes.delete(scope);
        continue;
      }
      const scopeSpans = out.open(2);
      writeScope(out, scope);
      out.raw(spans.written());
      out.close(scopeSpans);
      spans.length = 0;
    }
    if (this.resource.schemaUrl) out.text(3, this.resource.schemaUrl);
    out.close(resourceSpans);
    // The buffers are reused for the next batch, unless a huge span has made them too large.
    if (bytes > 2 * MAX_BATCH_BYTES) {
      this.#scopes.clear();
      this.#request = new ProtobufWriter();
    }
    return [{ bytes: new Uint8Array(out.written()), count }];
  }
}
