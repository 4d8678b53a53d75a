import { type ChildProcess, spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { Redis } from 'ioredis';
import { waitFor } from '../../scripts/jaeger/src/query.js';
import { skipUnless } from './binaries.js';
import { freePort } from './ports.js';

export const skipWithoutRedis = skipUnless(
  'redis-server',
  'apt-get install redis-server, or brew install redis',
);

export const HOST = '127.0.0.1';

export interface RedisServer {
  readonly port: number;
  /** Runs one command on a connection of its own. */
  command(name: string, ...args: (string | number | Buffer)[]): Promise<any>;
  freeze(): void;
  thaw(): void;
  kill(): Promise<void>;
  /** Starts the killed server again on its port, with no data and no scripts. */
  restart(): Promise<void>;
  stop(): Promise<void>;
}

const running = new Set<ChildProcess>();
// A test that crashes must not leave a server behind, least of all a frozen one.
process.on('exit', () => {
  for (const child of running) child.kill('SIGKILL');
});

function launch(flags: string[], cwd: string): Promise<ChildProcess> {
  const child = spawn('redis-server', flags, { cwd, stdio: ['ignore', 'pipe', 'inherit'] });
  running.add(child);
  let log = '';
  return new Promise((resolve, reject) => {
    child.stdout.on('data', (chunk) => {
      log += chunk;
      if (/ready to accept connections/i.test(log)) resolve(child);
    });
    child.on('error', reject).on('close', () => {
      running.delete(child);
      reject(new Error(`redis-server did not start:\n${log}`));
    });
  });
}

export async function startRedis(moreFlags: string[] = []): Promise<RedisServer> {
  const folder = mkdtempSync(join(tmpdir(), 'callwrap-redis-'));
  const port = await freePort();
  const flags = ['--bind', HOST, '--port', String(port), '--save', '', ...moreFlags];
  let child = await launch(flags, folder);

  async function kill(): Promise<void> {
    if (!running.has(child)) return;
    child.kill('SIGKILL');
    await once(child, 'close');
  }

  return {
    port,
    kill,
    freeze: () => void child.kill('SIGSTOP'),
    thaw: () => void child.kill('SIGCONT'),
    async command(name, ...args) {
      const client = new Redis(port, HOST, { retryStrategy: () => null, enableReadyCheck: false });
      try {
        return await client.call(name, ...args);
      } finally {
        client.disconnect();
      }
    },
    async restart() {
      child = await launch(flags, folder);
    },
    async stop() {
      await kill();
      rmSync(folder, { recursive: true, force: true });
    },
  };
}

const SLOT_RANGES = [
  [0, 5460],
  [5461, 10922],
  [10923, 16383],
] as const;

async function formCluster(nodes: RedisServer[]): Promise<void> {
  let seed: [string, number, number] | undefined;
  for (const range of SLOT_RANGES) {
    // The default for the nodes' own bus is the port plus 10,000, which may be taken or too high.
    const busPort = await freePort();
    const node = await startRedis([
      ...['--cluster-enabled', 'yes', '--cluster-port', String(busPort)],
      ...['--cluster-announce-ip', HOST],
    ]);
    nodes.push(node);
    await node.command('CLUSTER', 'ADDSLOTSRANGE', ...range);
    await node.command('CLUSTER', 'SET-CONFIG-EPOCH', nodes.length);
    if (seed) await node.command('CLUSTER', 'MEET', ...seed);
    seed ??= [HOST, node.port, busPort];
  }
  await waitFor('the Redis Cluster to form', async () => {
    const states = await Promise.all(nodes.map((node) => node.command('CLUSTER', 'INFO')));
    return states.every((state) => String(state).includes('cluster_state:ok'));
  });
}

/** Three masters, each with a third of the slots. It needs Redis 7 or later. */
export async function startRedisCluster(): Promise<RedisServer[]> {
  const nodes: RedisServer[] = [];
  try {
    await formCluster(nodes);
  } catch (error) {
    await Promise.all(nodes.map((node) => node.stop()));
    throw error;
  }
  return nodes;
}
