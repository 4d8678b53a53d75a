import { fork } from 'node:child_process';
import { once } from 'node:events';
import { closeSync, mkdtempSync, openSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';

export interface Service {
  url: string;
  /** Has the service export all that it holds, and gives its totals so far. */
  flush(): Promise<{ cpuMs: number; logLines: number }>;
  stop(): Promise<void>;
}

/** Runs one variant as a process of its own. Its log goes to a file, which needs no reader. */
export async function startService(variant: string, env: NodeJS.ProcessEnv): Promise<Service> {
  const folder = mkdtempSync(join(tmpdir(), 'callwrap-bench-'));
  process.once('exit', () => rmSync(folder, { recursive: true }));
  const writer = openSync(join(folder, 'log'), 'w');
  const reader = openSync(join(folder, 'log'), 'r');
  const child = fork(new URL('main.js', import.meta.url), [variant], {
    env,
    execArgv: [],
    stdio: ['ignore', writer, 'inherit', 'ipc'],
  });
  const exited = once(child, 'exit');
  const nextMessage = async <T>(): Promise<T> => {
    const message = await Promise.race([once(child, 'message'), exited.then(() => undefined)]);
    if (!message) throw new Error(`The ${variant} service has ended.`);
    return message[0];
  };

  let logLines = 0;
  return {
    url: await nextMessage<string>(),
    async flush() {
      child.send('flush');
      const { user, system } = await nextMessage<NodeJS.CpuUsage>();
      // A descriptor is read on from where the last read ended.
      logLines += readFileSync(reader, 'latin1').split('\n').length - 1;
      return { cpuMs: (user + system) / 1000, logLines };
    },
    async stop() {
      child.kill();
      await exited;
      closeSync(writer);
      closeSync(reader);
    },
  };
}
