// The keys that a call redacts stay secret in its error, when a request's span records that later.
import { ErrorMap } from '../contract/errors.js';
import { processWide } from '../contract/settings.js';
import { withCauses } from '../shapes/causes.js';
import { defaultSecrets, Secrets } from './secrets.js';

const keysByError = processWide('redactedKeys', () => new ErrorMap<readonly string[]>());

export function rememberSecrets(error: unknown, { ownKeys }: Secrets): void {
  if (ownKeys.length === 0 || error === undefined) return;
  keysByError.set(error, [...new Set([...(keysByError.get(error) ?? []), ...ownKeys])]);
}

/** With the keys of every call that this error, or one behind it, has come out of. */
export function secretsFor(error: unknown): Secrets {
  const keys = withCauses(error).flatMap((link) => keysByError.get(link) ?? []);
  return keys.length > 0 ? new Secrets(keys) : defaultSecrets;
}
