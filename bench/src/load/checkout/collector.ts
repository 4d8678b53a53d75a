import { createServer } from 'node:http';
import { listen } from '../../../../examples/checkout/dist/http/serve.js';

export interface Collector {
  url: string;
  /** The spans received so far. */
  spans(): number;
  /** The body of the latest export of spans. */
  lastBatch(): Buffer;
  /** Whether the latest export of spans has this text once for each span. */
  isOnEverySpan(text: string): boolean;
  /** The body of the latest export of metrics. */
  lastMetrics(): Buffer;
  close(): void;
}

/** The protobuf fields from a request to its spans: resource_spans, scope_spans, spans. */
const PATH_TO_SPANS = [1, 2, 2];

/** Every field on the path's levels is a one-byte tag, a length and that many bytes. */
function countSpans(body: Buffer, start: number, end: number, depth: number): number {
  if (depth === PATH_TO_SPANS.length) return 1;
  let count = 0;
  for (let at = start; at < end; ) {
    const field = body.readUInt8(at++) >> 3;
    let length = 0;
    for (let shift = 0, byte = 128; byte >= 128; shift += 7) {
      byte = body.readUInt8(at++);
      length |= (byte & 127) << shift;
    }
    if (field === PATH_TO_SPANS[depth]) count += countSpans(body, at, at + length, depth + 1);
    at += length;
  }
  return count;
}

/** Takes OTLP over HTTP on loopback. It only counts, so as to leave the CPU to the service. */
export async function startCollector(): Promise<Collector> {
  let spans = 0;
  let lastBatch = Buffer.alloc(0);
  let lastMetrics = Buffer.alloc(0);
  const server = createServer(async (request, response) => {
    const body = Buffer.concat(await request.toArray());
    if (request.url === '/v1/traces') {
      spans += countSpans(body, 0, body.length, 0);
      lastBatch = body;
    } else if (request.url === '/v1/metrics') lastMetrics = body;
    response.writeHead(200, { 'content-type': 'application/x-protobuf' }).end();
  });
  return {
    url: await listen(server, 0),
    spans: () => spans,
    lastBatch: () => lastBatch,
    isOnEverySpan: (text) =>
      lastBatch.toString('latin1').split(text).length - 1 ===
      countSpans(lastBatch, 0, lastBatch.length, 0),
    lastMetrics: () => lastMetrics,
    close: () => void server.close(),
  };
}
