import { Redis } from 'ioredis';
import { waitFor } from '../../scripts/jaeger/src/query.js';
import { FROM_CONDA_FORGE, skipUnless } from './binaries.js';
import { freePort, retryIfPortTaken } from './ports.js';
import { HOST, type Server, startServer } from './server-process.js';

export { HOST };

const [PROGRAM, HOW_TO_GET] = process.env.CALLWRAP_TEST_VALKEY
  ? ['valkey-server', FROM_CONDA_FORGE]
  : ['redis-server', 'apt-get install redis-server, or brew install redis'];

export const skipWithoutRedis = skipUnless(PROGRAM, HOW_TO_GET);

/** After a restart it has no data and no scripts. */
export interface RedisServer extends Server {
  /** Runs one command on a connection of its own. */
  command(name: string, ...args: (string | number | Buffer)[]): Promise<any>;
}

export async function startRedis(moreFlags: string[] = []): Promise<RedisServer> {
  const server = await startServer({
    command: (_, port) => [
      PROGRAM,
      ...['--bind', HOST, '--port', String(port), '--save', '', ...moreFlags],
    ],
    ready: /ready to accept connections/i,
  });
  return {
    ...server,
    async command(name, ...args) {
      const options = { retryStrategy: () => null, enableReadyCheck: false };
      const client = new Redis(server.port, HOST, options);
      try {
        return await client.call(name, ...args);
      } finally {
        client.disconnect();
      }
    },
  };
}

const SLOT_RANGES = [
  [0, 5460],
  [5461, 10922],
  [10923, 16383],
] as const;

export function startClusterNode(): Promise<{ node: RedisServer; busPort: number }> {
  return retryIfPortTaken(async () => {
    // The default for the nodes' own bus is the port plus 10,000, which may be taken.
    const busPort = await freePort();
    const node = await startRedis([
      ...['--cluster-enabled', 'yes', '--cluster-port', String(busPort)],
      ...['--cluster-announce-ip', HOST],
    ]);
    return { node, busPort };
  });
}

async function formCluster(nodes: RedisServer[]): Promise<void> {
  let seed: [string, number, number] | undefined;
  for (const range of SLOT_RANGES) {
    const { node, busPort } = await startClusterNode();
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
