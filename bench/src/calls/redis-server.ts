import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { type AddressInfo, createServer } from 'node:net';

/** Starts a Redis that ends with this process, and gives its port; `undefined` without the binary. */
export async function startRedisServer(): Promise<number | undefined> {
  const probe = createServer().listen(0, '127.0.0.1');
  await once(probe, 'listening');
  const { port } = probe.address() as AddressInfo;
  await once(probe.close(), 'close');

  const flags = [
    '--bind',
    '127.0.0.1',
    '--port',
    String(port),
    '--save',
    '',
    '--logfile',
    '/dev/null',
  ];
  const server = spawn('redis-server', flags, { stdio: 'ignore' });
  process.on('exit', () => server.kill());
  server.unref();
  return once(server, 'spawn').then(
    () => port,
    () => undefined,
  );
}
