// How errors point to the errors behind them.
import { isError, readData, readErrorField } from '../contract/inspect.js';

/** What the runtimes and TypeScript say for an error that only stands for others. */
const SAYS_NOTHING = /^(?:|All promises were rejected|An error was suppressed during disposal\.?)$/;

export function messageOf(error: object): string | undefined {
  const message = isError(error) ? readErrorField(error, 'message') : readData(error, 'message');
  return typeof message === 'string' ? message : undefined;
}

export function saysNothing(message: string | undefined): boolean {
  return SAYS_NOTHING.test(message ?? '');
}

/** The properties that hold the errors behind this one. They are seldom enumerable. */
export function linkKeysOf(error: object): string[] {
  const isSuppressed = Object.hasOwn(error, 'suppressed');
  return isSuppressed ? ['cause', 'errors', 'error', 'suppressed'] : ['cause', 'errors'];
}
