import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { freePort } from '../../../scripts/jaeger/dist/free-port.js';

/** Starts a Redis that ends with this process, and gives its port; `undefined` without the binary. */
export async function startRedisServer(): Promise<number | undefined> {
  const port = await freePort();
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
