import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { fileURLToPath } from 'node:url';
import { isListening, waitFor } from './query.js';

const CONFIG = fileURLToPath(new URL('../../../examples/stack/jaeger.yaml', import.meta.url));
const MAX_OUTPUT_LENGTH = 2000;

/** Named as the variables that jaeger.yaml and compose.yaml read. */
export interface Ports {
  JAEGER_QUERY_PORT: string;
  JAEGER_OTLP_HTTP_PORT: string;
  JAEGER_OTLP_GRPC_PORT: string;
}

export interface Server {
  /** Resolves when the process has ended, for whatever reason. */
  closed: Promise<unknown>;
  stop(): Promise<void>;
}

export const loopback = (port: string | number): string => `http://127.0.0.1:${port}`;

/** Whether Jaeger takes traces and queries. It opens the ports for the two at different times. */
export async function isReady(ports: Ports): Promise<boolean> {
  if (!(await isListening(loopback(ports.JAEGER_QUERY_PORT)))) return false;
  const noSpans = await fetch(`${loopback(ports.JAEGER_OTLP_HTTP_PORT)}/v1/traces`, {
    method: 'POST',
    headers: { 'content-type': 'application/json' },
    body: '{}',
    signal: AbortSignal.timeout(5000),
  }).catch(() => undefined);
  await noSpans?.body?.cancel();
  return noSpans?.ok ?? false;
}

/** Runs a Jaeger binary on loopback. `flags` may add a `--config` to merge with ours. */
export async function startJaeger(
  binary: string,
  ports: Ports,
  ...flags: string[]
): Promise<Server> {
  const child = spawn(binary, ['--config', CONFIG, ...flags], {
    env: { ...process.env, ...ports, JAEGER_LISTEN_HOST: '127.0.0.1' },
    stdio: ['ignore', 'ignore', 'pipe'],
  });
  let output = '';
  child.stderr.setEncoding('utf8').on('data', (text) => {
    output = (output + text).slice(-MAX_OUTPUT_LENGTH);
  });
  // Its traces are in memory only, so a gentler end would save nothing.
  const kill = (): boolean => child.kill('SIGKILL');
  process.once('exit', kill);
  let ended = false;
  const closed = once(child, 'close').finally(() => {
    ended = true;
    process.off('exit', kill);
  });
  const stop = async (): Promise<void> => {
    kill();
    await closed;
  };

  try {
    await Promise.race([closed, waitFor('Jaeger to start', async () => ended || isReady(ports))]);
    if (ended) throw new Error(`Jaeger did not start: ${output.trim().split('\n').at(-1)}`);
  } catch (error) {
    await stop();
    throw error;
  }
  return { closed, stop };
}
