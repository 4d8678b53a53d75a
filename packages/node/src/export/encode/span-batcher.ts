import type { ReadableSpan, Resource, Scope } from '../../sdk-types.js';
import { type Batch, type Batcher, MAX_BATCH_BYTES } from './batcher.js';
import { encode, joined, nested, ProtobufWriter } from './protobuf-writer.js';
import { writeAttributes, writeScope, writeSpan } from './span-fields.js';

/** Writes each span as OTLP protobuf when it ends, so that no span is kept or copied. */
export class SpanBatcher implements Batcher<ReadableSpan> {
  count = 0;
  bytes = 0;
  /** A request lists its spans by scope. */
  readonly #scopes = new Map<Scope, ProtobufWriter>();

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
    this.count = 0;
    this.bytes = 0;
    const { attributes, schemaUrl } = this.resource;
    const parts = [
      encode((out) => {
        const resource = out.open(1);
        writeAttributes(out, 1, attributes);
        out.close(resource);
        if (schemaUrl) out.text(3, schemaUrl);
      }),
    ];
    for (const [scope, spans] of this.#scopes) {
      if (spans.length === 0) this.#scopes.delete(scope);
      else parts.push(...nested(2, [encode((out) => writeScope(out, scope)), spans.written()]));
      spans.length = 0;
    }
    // The buffers are reused for the next batch, unless a huge span has made them too large.
    if (bytes > 2 * MAX_BATCH_BYTES) this.#scopes.clear();
    return [{ bytes: joined(nested(1, parts)), count }];
  }
}
