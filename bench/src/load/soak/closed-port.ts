import { once } from 'node:events';
import { type AddressInfo, connect, createServer } from 'node:net';

/**
 * A loopback port that refuses connections. It is the client's end of an open connection, so that
 * nothing listens on it and the system gives it to no other server during a long run.
 */
export async function holdClosedPort(): Promise<{ port: number; release(): void }> {
  const server = createServer().listen(0, '127.0.0.1');
  await once(server, 'listening');
  const client = connect((server.address() as AddressInfo).port, '127.0.0.1');
  await Promise.all([once(client, 'connect'), once(server, 'connection')]);
  server.close();
  return { port: client.localPort as number, release: () => void client.end() };
}
