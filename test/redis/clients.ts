import { once } from 'node:events';
import type { RedisClient } from 'callwrap/redis';
import { HOST } from '../support/redis.js';

export const LIBRARIES = ['ioredis', 'redis'] as const;
export type Library = (typeof LIBRARIES)[number];

/** Longer than any test, for those in which a busy machine must not look like an outage. */
export const PATIENT = { timeoutMs: 600_000 };

export interface Connection {
  readonly client: RedisClient;
  close(): void;
}

/** Both libraries report each lost connection as an event, which needs a listener. */
const ignore = (): void => {};

/** A client with its library's defaults: standalone for one port, and Cluster for several. */
export async function connect(library: Library, ports: number[]): Promise<Connection> {
  const nodes = ports.map((port) => ({ host: HOST, port }));
  if (library === 'ioredis') {
    const { Cluster, Redis } = await import('ioredis');
    const client = nodes.length > 1 ? new Cluster(nodes) : new Redis(nodes[0]);
    await once(client.on('error', ignore), 'ready');
    return { client, close: () => client.disconnect() };
  }
  const { createClient, createCluster } = await import('redis');
  const rootNodes = nodes.map((socket) => ({ socket }));
  const client = nodes.length > 1 ? createCluster({ rootNodes }) : createClient(rootNodes[0]);
  await client.on('error', ignore).connect();
  return { client, close: () => client.destroy() };
}

/** Counts how calls ended: under `admitted`, or under the name of their error. */
export async function tally(calls: Promise<unknown>[]): Promise<Record<string, number>> {
  const counts: Record<string, number> = {};
  for (const result of await Promise.allSettled(calls)) {
    const outcome = result.status === 'fulfilled' ? 'admitted' : result.reason.name;
    counts[outcome] = (counts[outcome] ?? 0) + 1;
  }
  return counts;
}

export function times<T>(count: number, make: () => T): T[] {
  return Array.from({ length: count }, () => make());
}
