// Tells who closed a connection before its response was complete.
import type { IncomingMessage, ServerResponse } from 'node:http';
import type { Socket } from 'node:net';
import { read } from '@callwrap/core/internal';

export interface OpenRequest {
  request: IncomingMessage;
  response: ServerResponse;
  /** Kept apart, since Node takes it from the other two. */
  socket: Socket;
}

/** The server closes a connection whose client sends something that is not HTTP, or stalls. */
const CLIENT_FAULT = /^HPE_|^ERR_HTTP_REQUEST_TIMEOUT$/;
const CONNECTION_LOST =
  /^(?:read|write|shutdown) E(?:CONNRESET|CONNABORTED|PIPE|TIMEDOUT|HOSTUNREACH|NOTCONN)$/;

/** The side that caused a connection to close, where its final state would not show that. */
const closers = new WeakMap<Socket, 'client' | 'server'>();

function onPeerEnd(this: Socket): void {
  if (this.writableEnded && !closers.has(this)) closers.set(this, 'server');
}

/** Each side answers the other's end with its own, so afterwards nothing shows who began. */
export function onConnection(socket: Socket): void {
  socket.prependListener('end', onPeerEnd);
}

export function onClientError(error: unknown, socket: Socket): void {
  const isClientFault = CLIENT_FAULT.test(String(read(error, 'code')));
  if (isClientFault && !closers.has(socket)) closers.set(socket, 'client');
}

export function hasClientLeft({ request, response, socket }: OpenRequest): boolean {
  const closer = closers.get(socket);
  if (closer || socket.readableEnded) return closer !== 'server';
  const { errored } = socket;
  // A proxy destroys its messages with the network error of another connection.
  if (errored === response.errored || errored === request.errored) return false;
  return CONNECTION_LOST.test(`${read(errored, 'syscall')} ${read(errored, 'code')}`);
}
