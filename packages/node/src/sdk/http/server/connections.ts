// Tells who closed a connection before its response was complete.
import type { ServerResponse } from 'node:http';
import type { Socket } from 'node:net';
import { read } from '@callwrap/core/internal';

/** Node closes a connection itself if its client sends something that is not HTTP, or stalls. */
const CLIENT_FAULT = /^HPE_|^ERR_HTTP_REQUEST_TIMEOUT$/;

const endedByServer = new WeakSet<Socket>();

function onPeerEnd(this: Socket): void {
  if (this.writableEnded) endedByServer.add(this);
}

/** Each side answers the other's end with its own, so afterwards nothing shows who began. */
export function watchConnection(socket: Socket): void {
  socket.prependListener('end', onPeerEnd);
}

export function hasClientLeft(socket: Socket, response: ServerResponse): boolean {
  if (socket.readableEnded) return !endedByServer.has(socket);
  const { errored } = socket;
  // A proxy destroys the response with the network error of another connection.
  if (!errored || errored === response.errored) return false;
  const code = String(read(errored, 'code'));
  // A write is cancelled when the server itself destroys the socket.
  return 'syscall' in errored ? code !== 'ECANCELED' : CLIENT_FAULT.test(code);
}
