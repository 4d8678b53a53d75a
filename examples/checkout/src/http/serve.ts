import { once } from 'node:events';
import type { Server } from 'node:http';
import type { AddressInfo } from 'node:net';
import { currentLogger } from 'callwrap';

/** Listens on loopback and gives the URL. Port 0 takes a free one. */
export async function listen(server: Server, port: number): Promise<string> {
  await once(server.listen(port, '127.0.0.1'), 'listening');
  return `http://127.0.0.1:${(server.address() as AddressInfo).port}`;
}

/** Serves until told to stop. Open requests then finish, and telemetry is flushed at the exit. */
export async function serve(server: Server, port: number): Promise<void> {
  const url = await listen(server, port);
  const stop = (): void => void server.close();
  process.once('SIGTERM', stop).once('SIGINT', stop);
  currentLogger().info({ url }, 'listening');

  // A parent that forked this process learns the URL, and takes the service with it when it ends.
  process.once('disconnect', stop).channel?.unref();
  process.send?.(url);
}
