// `AbortSignal.any` has two costs that grow. On Node 20 and 22 it leaves something on each source
// for as long as that lives, and everywhere it copies a combined source's own sources. So a source
// that is used again and again, or that combines many, is represented by a plain relay.
import { onAbort } from './abort.js';

const USES_OF_ONE_SOURCE = 1000;
const MAX_COMBINED = 8;

interface Usage {
  uses: number;
  relay?: WeakRef<AbortController>;
}

const usages = new WeakMap<AbortSignal, Usage>();
/** Node holds a signal's sources weakly, so this keeps them and their relays alive. */
const combinations = new WeakMap<AbortSignal, { count: number; kept: unknown }>();
const droppedRelays = new FinalizationRegistry<() => void>((unsubscribe) => unsubscribe());

function countOf(signal: AbortSignal): number {
  return combinations.get(signal)?.count ?? 1;
}

/** The aborts that are being forwarded. A long chain of relays would overflow the stack if they nested. */
const forwarding: (() => void)[] = [];

function passOn(abort: () => void): void {
  if (forwarding.push(abort) > 1) return;
  for (const each of forwarding) each();
  forwarding.length = 0;
}

/** A separate function, so that the listener's closure holds no strong reference to the relay. */
function forward(source: AbortSignal, relay: WeakRef<AbortController>): () => void {
  return onAbort(source, () => passOn(() => relay.deref()?.abort(source.reason)));
}

function standInFor(source: AbortSignal): { readonly signal: AbortSignal } {
  const usage = usages.get(source) ?? { uses: 0 };
  usages.set(source, usage);
  const isCheap = ++usage.uses < USES_OF_ONE_SOURCE && countOf(source) < MAX_COMBINED;
  if (isCheap || source.aborted) return { signal: source };
  let relay = usage.uses % USES_OF_ONE_SOURCE > 0 ? usage.relay?.deref() : undefined;
  if (!relay) {
    relay = new AbortController();
    usage.relay = new WeakRef(relay);
    droppedRelays.register(relay, forward(source, usage.relay));
  }
  return relay;
}

/** A signal that aborts with the first of the two. */
export function eitherSignal(first: AbortSignal, second: AbortSignal): AbortSignal {
  const kept = [standInFor(first), standInFor(second)];
  const sources = kept.map(({ signal }) => signal);
  const either = AbortSignal.any(sources);
  combinations.set(either, { count: sources.reduce((sum, each) => sum + countOf(each), 0), kept });
  return either;
}
