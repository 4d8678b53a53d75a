import { currentClock } from '../../contract/clock.js';
import type { Level } from '../../contract/types.js';
import type { CallLog } from './call-log.js';

const LINES_PER_WINDOW = 20;
const WINDOW_MS = 1000;
/** There is one for each function and event. At this limit, all are summarised and forgotten. */
const MAX_WINDOWS = 2000;

interface Window {
  readonly log: CallLog;
  readonly event: string;
  readonly level: Level;
  readonly openedAt: number;
  lines: number;
  cancel?: () => void;
}

const windows = new Map<string, Window>();
let listensForExit = false;

/** Whether a line may be written. Those held back are counted in one `suppressed` line a second. */
export function passesFloodGate(log: CallLog, event: string, level: Level): boolean {
  const clock = currentClock();
  const now = clock.now();
  const key = `${event}\n${log.name}`;
  let window = windows.get(key);
  if (!window || now - window.openedAt >= WINDOW_MS) {
    if (window) close(key);
    if (windows.size >= MAX_WINDOWS) flushFloods();
    window = { log, event, level, openedAt: now, lines: 0 };
    windows.set(key, window);
  }
  if (++window.lines <= LINES_PER_WINDOW) return true;
  window.cancel ??= clock.schedule(() => close(key), window.openedAt + WINDOW_MS - now, {
    unref: true,
  });
  if (!listensForExit) process.once('exit', flushFloods);
  listensForExit = true;
  return false;
}

function close(key: string): void {
  const window = windows.get(key);
  windows.delete(key);
  if (!window?.cancel) return;
  window.cancel();
  const { log, event, level } = window;
  const count = window.lines - LINES_PER_WINDOW;
  const line = { event: 'suppressed', suppressed_event: event, count };
  log.write(level, line, `${log.name}: ${count} more ${event} lines were not written`);
}

export function flushFloods(): void {
  for (const key of [...windows.keys()]) close(key);
}
