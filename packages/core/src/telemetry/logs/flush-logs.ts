import { access } from 'node:fs/promises';
import { setTimeout } from 'node:timers/promises';
import type { Logger } from 'pino';
import { flushFloods } from './flood-gate.js';
import { usedLoggers } from './logger.js';
import { dryRun, pinoSetting } from './pino-settings.js';

/**
 * `logger.flush` does nothing for pino's usual destination, and is never synchronous. `fatal` is the
 * one public way to the destination's `flushSync`; the hook keeps it from writing a line.
 */
function flushNow(logger: Logger): void {
  dryRun(logger, 'fatal', {}, { logMethod: () => {} });
}

async function flush(logger: Logger): Promise<void> {
  flushNow(logger);
  await new Promise((resolve) => logger.flush(resolve));
  // The thread pool may still hold the destination's last write, or the opening of its file. A job
  // of ours gets through it only after that one has begun.
  await access('.').catch(() => {});
  // If a pipe is full, pino's destination tries that write again later. It gets a second at most.
  const destination = pinoSetting<{ _writing?: boolean }>(logger, 'pino.stream');
  for (let tries = 0; destination?._writing && tries < 100; tries++) await setTimeout(10);
  flushNow(logger);
}

/**
 * Writes the pending flood summaries and flushes the logger. All that can be written at once is
 * written before it returns, so it serves in an `exit` handler too. It never rejects.
 */
export async function flushLogs(): Promise<void> {
  try {
    flushFloods();
    await Promise.allSettled([...usedLoggers()].map(flush));
  } catch {
    // A logger that cannot even be found has been warned of at its first line.
  }
}
