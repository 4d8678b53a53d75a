import { once } from 'node:events';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';

export interface DeadServer {
  readonly url: string;
  /** The requests received so far. */
  readonly requests: number;
  close(): void;
}

/** Answers every request with 503, on a free loopback port. */
export async function startDeadServer(): Promise<DeadServer> {
  let requests = 0;
  const server = createServer((_request, response) => {
    requests++;
    response.writeHead(503).end();
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  return {
    url: `http://127.0.0.1:${(server.address() as AddressInfo).port}/`,
    get requests(): number {
      return requests;
    },
    close: () => server.close().closeAllConnections(),
  };
}
