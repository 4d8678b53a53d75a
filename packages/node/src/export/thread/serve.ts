import tls from 'node:tls';
import { context, diag, ROOT_CONTEXT } from '@opentelemetry/api';
import { reasonOf } from '../../reason.js';
import { SUPPRESSED } from '../../sdk/suppression.js';
import type { Route } from '../../settings/environment.js';
import type { QueuedBatch, Reply, SendResult, ThreadRequest, ThreadSetup } from './messages.js';
import { Outbox } from './outbox.js';
import { grpcTransport, httpTransport, type Load, type Transport } from './transports.js';

const MAX_REQUESTS_IN_FLIGHT = 4;

/** Keeps the exporter's own requests from being traced when it runs in the application's thread. */
const UNTRACED = ROOT_CONTEXT.setValue(SUPPRESSED, true);

function openRoute(route: Route, load: Load, reply: (message: Reply) => void) {
  let transport: Transport | undefined;
  const attempt = async ({ bytes }: QueuedBatch): Promise<SendResult> => {
    try {
      transport ??= (route.protocol === 'grpc' ? grpcTransport : httpTransport)(route, load);
      return await transport.send(bytes);
    } catch (error) {
      return { outcome: 'refused', failure: { reason: reasonOf(error) } };
    }
  };
  const send = async (batch: QueuedBatch): Promise<SendResult> => {
    diag.debug(`callwrap: ${batch.count} items to be sent to ${route.url}`);
    const result = await context.with(UNTRACED, () => attempt(batch));
    diag.debug(`callwrap: ${route.url} answered ${JSON.stringify(result)}`);
    return result;
  };
  return {
    outbox: new Outbox(send, reply, route.signal === 'metrics' ? 1 : MAX_REQUESTS_IN_FLIGHT),
    /** Closes the transport, so that the next request opens a new connection. */
    disconnect(): void {
      transport?.close();
      transport = undefined;
    },
  };
}

/** Delivers the batches that arrive on the port, and replies with the result of each attempt. */
export function serve({ routes, port, replies }: ThreadSetup, load: Load): void {
  const reply = (message: Reply): void => {
    port.postMessage(message);
    Atomics.add(replies, 0, 1);
    Atomics.notify(replies, 0);
  };
  const opened = new Map(routes.map((route) => [route.signal, openRoute(route, load, reply)]));
  port.on('message', (request: ThreadRequest) => {
    if ('id' in request) opened.get(request.signal)?.outbox.add(request);
    else if ('hurry' in request) opened.get(request.hurry)?.outbox.hurry();
    else {
      Reflect.get(tls, 'setDefaultCACertificates')(request.certificates);
      for (const { disconnect } of opened.values()) disconnect();
    }
  });
  port.on('close', () => {
    for (const { outbox, disconnect } of opened.values()) {
      outbox.close();
      disconnect();
    }
  });
}
