import { type ChildProcess, execFile, spawn } from 'node:child_process';
import { once } from 'node:events';
import { chownSync, mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { findBinary } from './binaries.js';
import { freePort, retryIfPortTaken } from './ports.js';

export const HOST = '127.0.0.1';

export interface Server {
  readonly port: number;
  /** Suspends the server's main process: its sockets stay open, and nothing is answered. */
  freeze(): void;
  thaw(): void;
  /** Ends the server at once, as a crash would. */
  kill(): Promise<void>;
  /** Ends the server in good order, as an operator would. */
  shutDown(): Promise<void>;
  /** Starts the server again on its port and its folder. One that still runs is killed first. */
  restart(): Promise<void>;
  /** Kills the server and removes its folder. */
  stop(): Promise<void>;
}

type Command = [program: string, ...flags: string[]];

export interface Recipe {
  /** Run once before the first start, to make the data files. */
  prepare?(folder: string): Command;
  command(folder: string, port: number): Command;
  /** What the server prints when it takes connections. A probe could reach a stranger instead. */
  ready: RegExp;
  /** Whether the server refuses to run as root. */
  unprivileged?: boolean;
  /** Default: SIGKILL. */
  killSignal?: NodeJS.Signals;
  /** Default: SIGTERM. */
  shutDownSignal?: NodeJS.Signals;
}

const NOBODY = { uid: 65534, gid: 65534 };

const running = new Map<ChildProcess, NodeJS.Signals>();

function signal(child: ChildProcess, name: NodeJS.Signals): void {
  child.kill(name);
  // A frozen process handles no signal until it goes on.
  child.kill('SIGCONT');
}

// A test that crashes must not leave a server behind, least of all a frozen one.
process.on('exit', () => {
  for (const [child, name] of running) signal(child, name);
});

/** Starts a real server on a free loopback port, with its files in a temporary folder. */
export async function startServer(recipe: Recipe): Promise<Server> {
  const { killSignal = 'SIGKILL', shutDownSignal = 'SIGTERM' } = recipe;
  const folder = mkdtempSync(join(tmpdir(), 'callwrap-server-'));
  const user = recipe.unprivileged && process.getuid?.() === 0 ? NOBODY : undefined;
  if (user) chownSync(folder, user.uid, user.gid);
  const options = { cwd: folder, ...user };
  let child: ChildProcess;

  function launch(port: number): Promise<void> {
    const [program, ...flags] = recipe.command(folder, port);
    const started = spawn(findBinary(program) ?? program, flags, options);
    child = started;
    running.set(started, killSignal);
    return new Promise((resolve, reject) => {
      let log = '';
      const read = (chunk: Buffer) => {
        log = log.slice(-10_000) + chunk;
        if (recipe.ready.test(log)) resolve();
      };
      started.stdout.on('data', read);
      started.stderr.on('data', read);
      started.on('error', reject).on('close', () => {
        running.delete(started);
        reject(new Error(`${program} did not start:\n${log}`));
      });
    });
  }

  async function end(name: NodeJS.Signals): Promise<void> {
    if (!running.has(child)) return;
    signal(child, name);
    await once(child, 'close');
  }

  async function stop(): Promise<void> {
    await end(killSignal);
    rmSync(folder, { recursive: true, force: true });
  }

  try {
    if (recipe.prepare) {
      const [program, ...flags] = recipe.prepare(folder);
      await promisify(execFile)(findBinary(program) ?? program, flags, options);
    }
    const port = await retryIfPortTaken(async () => {
      const chosen = await freePort();
      await launch(chosen);
      return chosen;
    });
    return {
      port,
      stop,
      freeze: () => void child.kill('SIGSTOP'),
      thaw: () => void child.kill('SIGCONT'),
      kill: () => end(killSignal),
      shutDown: () => end(shutDownSignal),
      restart: () => end(killSignal).then(() => launch(port)),
    };
  } catch (error) {
    await stop();
    throw error;
  }
}
