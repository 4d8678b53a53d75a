import { findSymbol } from './capture/inspect.js';

const FORGETS_BY_ITSELF = Number.parseInt(process.versions.node, 10) > 20;
const FIRST_SWEEP = 1000;

type References = Set<WeakRef<AbortSignal>>;

/** The size at which a set is next swept: twice what was left, so that sweeps cost O(1) a call. */
const sweepAt = new WeakMap<References, number>();

function referencesOf(signal: AbortSignal | undefined, name: string): References | undefined {
  const key = signal && findSymbol(signal, name);
  return key && Reflect.get(signal, key);
}

/** Node 20 keeps an entry on a signal for each one that was ever derived from it. */
function sweep(source: AbortSignal | undefined): void {
  const derived = referencesOf(source, 'kDependantSignals');
  if (!derived || derived.size < (sweepAt.get(derived) ?? FIRST_SWEEP)) return;
  for (const reference of derived) if (!reference.deref()) derived.delete(reference);
  sweepAt.set(derived, Math.max(FIRST_SWEEP, 2 * derived.size));
}

/** A signal that aborts with the first of the two, and leaves nothing on them once it is dropped. */
export function eitherSignal(first: AbortSignal, second: AbortSignal): AbortSignal {
  const either = AbortSignal.any([first, second]);
  if (FORGETS_BY_ITSELF) return either;
  for (const source of referencesOf(either, 'kSourceSignals') ?? []) sweep(source.deref());
  return either;
}
