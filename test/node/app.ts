import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { fileURLToPath } from 'node:url';
import { freePort } from '../support/ports.js';

export const ROOT = fileURLToPath(new URL('../..', import.meta.url));

/** What every application starts with. `work` gives one span, one log line and one duration. */
export const PRELUDE = `
  import { configure, currentLogger, traced } from '@callwrap/core';
  import { logged } from '@callwrap/logging';
  import { startTelemetry } from '@callwrap/node';
  import { timed } from '@callwrap/timing';
  import { setTimeout as sleep } from 'node:timers/promises';
  const work = timed(logged(function work() {}));
  // So long that a loaded machine cannot make a healthy collector miss the deadline.
  const patient = { shutdownTimeoutMs: 30000 };
`;

interface AppOptions {
  env?: Record<string, string>;
  /** Arguments for Node. Without `source`, they name the file to run. */
  args?: string[];
  cwd?: string;
  /** Sent, one by one, each time that the application prints `ready`. */
  signals?: NodeJS.Signals[];
}

/** Runs an application to its end. Unless told otherwise, it exports to a closed loopback port. */
export async function runApp(source: string | undefined, options: AppOptions = {}) {
  const { env, args = [], cwd = ROOT, signals = [] } = options;
  const inline = source === undefined ? [] : ['--input-type=module', '-e', PRELUDE + source];
  const child = spawn(process.execPath, [...args, ...inline], {
    cwd,
    env: { OTEL_EXPORTER_OTLP_ENDPOINT: `http://127.0.0.1:${await freePort()}`, ...env },
    timeout: 60_000,
    killSignal: 'SIGKILL',
  });
  let stdout = '';
  let stderr = '';
  let sent = 0;
  child.stdout.setEncoding('utf8').on('data', (text) => {
    stdout += text;
    const readies = stdout.match(/^ready$/gm)?.length ?? 0;
    while (sent < Math.min(readies, signals.length)) child.kill(signals[sent++]);
  });
  child.stderr.setEncoding('utf8').on('data', (text) => {
    stderr += text;
  });
  const [code, signal] = await once(child, 'close');
  const warnings = [...stderr.matchAll(/CallwrapWarning: (.*)/g)].map((match) => match[1]);
  return { code, signal, stdout, stderr, warnings };
}
