import cluster from 'node:cluster';
import { createServer } from 'node:http';
import { readVariable } from '@callwrap/core/internal';
import { reasonOf } from '../reason.js';
import { ignoreServer } from '../sdk/http/server/incoming.js';
import sdkPackages from '../sdk/packages.cjs';
import { cardinalityLimit } from '../sdk/snapshot-reader.js';
import type { MetricReader } from '../sdk-types.js';
import { readPositive } from '../settings/environment.js';
import { warn } from '../warn.js';

const DEFAULT_PORT = 9464;
/** How many ports above the configured one a cluster worker tries in search of a free one. */
const MAX_WORKERS = 256;

/**
 * Serves `/metrics`. Each cluster worker takes a port of its own, because on a shared port each
 * scrape would reach only one of them.
 */
export function servePrometheus(): { reader: MetricReader; close(): void } {
  const host = readVariable('OTEL_EXPORTER_PROMETHEUS_HOST') ?? 'localhost';
  const configured = readPositive('OTEL_EXPORTER_PROMETHEUS_PORT', DEFAULT_PORT);
  const first = configured > 65535 ? DEFAULT_PORT : configured;
  const last = cluster.isWorker ? Math.min(65535, first + MAX_WORKERS) : first;
  let port = first;

  const { PrometheusExporter } = sdkPackages.load('exporter-prometheus');
  const reader = new PrometheusExporter({ preventServerStart: true });
  reader.selectCardinalityLimit = cardinalityLimit;
  const server = createServer((request, response) => {
    if (/^\/metrics($|\?)/.test(request.url ?? ''))
      reader.getMetricsRequestHandler(request, response);
    else response.writeHead(404).end();
  });
  ignoreServer(server);
  // Sockets are unref'd too, or a scraper's open connection would keep the process alive.
  server.on('connection', (socket) => socket.unref()).unref();

  const listen = (): void => void server.listen({ host, port, exclusive: true });
  server.on('error', (error: NodeJS.ErrnoException) => {
    if (error.code === 'EADDRINUSE' && port < last) {
      port++;
      listen();
      return;
    }
    warn(
      `Cannot serve metrics at http://${host}:${port}/metrics (${reasonOf(error)}). ` +
        'Set OTEL_EXPORTER_PROMETHEUS_PORT to a free port, one for each process.',
    );
  });
  server.on('listening', () => {
    if (!cluster.isWorker) return;
    warn(
      `Worker ${cluster.worker?.id} of this cluster serves its metrics at ` +
        `http://${host}:${port}/metrics. Each process takes the first free port from ${first}: ` +
        'scrape them all, or export over OTLP.',
    );
  });
  listen();
  return { reader, close: () => void server.close() };
}
