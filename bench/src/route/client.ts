// The load generator. It writes to plain sockets, since node:http's client takes more CPU than the
// bare server does, and would leave the server waiting.
import { once } from 'node:events';
import { connect, type Socket } from 'node:net';
import { expectedBody } from './orders.js';

export const CONNECTIONS = 8;
const ANSWER_TIMEOUT_MS = 30_000;

export interface Client {
  /** Each connection waits for an answer before its next request. Rejects if one is wrong. */
  send(requests: number): Promise<void>;
  close(): void;
}

/** The body of a response, once all of it has arrived. */
function bodyOf(response: string): string | undefined {
  const headEnd = response.indexOf('\r\n\r\n');
  if (headEnd < 0) return undefined;
  const body = response.slice(headEnd + 4);
  const length = Number(/\r\ncontent-length: (\d+)/i.exec(response)?.[1] ?? 0);
  return body.length < length ? undefined : body;
}

/** Returns a function that requests one order on this socket, and checks the answer. */
function requester(socket: Socket): (id: number) => Promise<void> {
  const headers = `Host: 127.0.0.1:${socket.remotePort}\r\nUser-Agent: bench\r\nAccept: application/json`;
  let waiting: { id: number; resolve(): void; reject(error: Error): void } | undefined;
  let response = '';

  socket.setEncoding('latin1').on('data', (chunk: string) => {
    response += chunk;
    const body = bodyOf(response);
    if (body === undefined || !waiting) return;
    if (response.startsWith('HTTP/1.1 200 ') && body === expectedBody(waiting.id))
      waiting.resolve();
    else waiting.reject(new Error(`Order ${waiting.id} got a wrong answer:\n${response}`));
    response = '';
  });
  socket.on('error', (error) => waiting?.reject(error));
  socket.on('close', () => waiting?.reject(new Error('The server closed a connection.')));

  return (id) =>
    new Promise((resolve, reject) => {
      if (socket.destroyed) throw new Error('The server closed a connection.');
      waiting = { id, resolve, reject };
      socket.write(`GET /orders/${id} HTTP/1.1\r\n${headers}\r\n\r\n`, 'latin1');
    });
}

export async function connectClient(port: number): Promise<Client> {
  const sockets = Array.from({ length: CONNECTIONS }, () =>
    connect({ port, host: '127.0.0.1', noDelay: true }),
  );
  await Promise.all(sockets.map((socket) => once(socket, 'connect')));
  const requesters = sockets.map(requester);
  const close = (error?: Error): void => {
    for (const socket of sockets) socket.destroy(error);
  };

  // No id is used twice, so that no cache by URL can help a side.
  let id = 0;
  return {
    async send(requests) {
      const lastId = id + requests;
      const timer = setTimeout(
        () => close(new Error('An order got no answer.')),
        ANSWER_TIMEOUT_MS,
      );
      try {
        await Promise.all(
          requesters.map(async (request) => {
            while (id < lastId) await request(++id);
          }),
        );
      } finally {
        clearTimeout(timer);
      }
    },
    close,
  };
}
