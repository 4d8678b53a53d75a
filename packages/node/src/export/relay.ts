// The application's worker threads relay their telemetry to the host, which is the thread that
// started telemetry first. The process thus has one queue, and terminating a worker does not lose
// the spans that it has already relayed.

import { randomUUID } from 'node:crypto';
import {
  BroadcastChannel,
  getEnvironmentData,
  type MessagePort,
  receiveMessageOnPort,
  setEnvironmentData,
  threadId,
} from 'node:worker_threads';
import type { Signal } from '../settings/environment.js';
import type { Sink } from './queue.js';

const KEY = 'callwrap relay';
/** The most items that may wait for a busy host to read them. Further items are dropped. */
const MAX_UNREAD = 100_000;
const MAX_PER_MESSAGE = 256;
const DELAY_MS = 50;
/** Indexes into the counters that the host and its workers share. */
const UNREAD = 0;
const DROPPED: Record<Signal, number> = { traces: 1, metrics: 2, logs: 3 };

interface RelayHost {
  name: string;
  threadId: number;
  /** The host's service and collectors. A worker with different ones exports by itself. */
  identity: string;
  counters: Int32Array;
}

interface Message {
  signal: Signal;
  items: unknown[];
}

interface Receiver {
  take(signal: Signal, item: unknown): void;
  dropped(signal: Signal, count: number): void;
}

export interface Relay {
  /** Synchronously receives what the application's worker threads have relayed. */
  poll(): void;
  close(): void;
}

/** Returns the host, if an ancestor of this thread has started one. */
export function findRelayHost(): RelayHost | undefined {
  const host = getEnvironmentData(KEY) as RelayHost | undefined;
  return host?.threadId === threadId ? undefined : host;
}

export function startRelayHost(identity: string, receiver: Receiver): Relay {
  const counters = new Int32Array(new SharedArrayBuffer(16));
  const host: RelayHost = { name: `callwrap ${randomUUID()}`, threadId, identity, counters };
  const channel = new BroadcastChannel(host.name);
  const receive = ({ signal, items }: Message): void => {
    Atomics.sub(counters, UNREAD, items.length);
    for (const item of items) receiver.take(signal, item);
    for (const [each, at] of Object.entries(DROPPED)) {
      const dropped = Atomics.exchange(counters, at, 0);
      if (dropped > 0) receiver.dropped(each as Signal, dropped);
    }
  };
  channel.onmessage = (event) => receive((event as MessageEvent).data);
  channel.unref();
  setEnvironmentData(KEY, host);
  return {
    poll() {
      // Reads only as many items as are waiting now, so that busy workers cannot prolong the loop.
      for (let left = Atomics.load(counters, UNREAD); left > 0; ) {
        const received = receiveMessageOnPort(channel as unknown as MessagePort);
        if (!received) return;
        left -= received.message.items.length;
        receive(received.message);
      }
    },
    close() {
      setEnvironmentData(KEY, undefined as never);
      channel.close();
    },
  };
}

/** A worker's sink for one signal. Items that do not match `flushesAtOnce` are buffered briefly. */
export function relaySink<T>(
  { name, counters }: RelayHost,
  signal: Signal,
  pack: (item: T) => unknown,
  flushesAtOnce: (item: T) => boolean = () => true,
): Sink<T> {
  const buffered: unknown[] = [];
  let timer: NodeJS.Timeout | undefined;
  const sendNow = (): void => {
    clearTimeout(timer);
    timer = undefined;
    const items = buffered.splice(0);
    if (items.length === 0) return;
    if (Atomics.load(counters, UNREAD) >= MAX_UNREAD) {
      Atomics.add(counters, DROPPED[signal], items.length);
      return;
    }
    Atomics.add(counters, UNREAD, items.length);
    // The channel is closed at once, because while open it receives every other worker's messages.
    const channel = new BroadcastChannel(name);
    channel.postMessage({ signal, items } satisfies Message);
    channel.close();
  };
  return {
    waiting: 0,
    add(item) {
      buffered.push(pack(item));
      if (flushesAtOnce(item) || buffered.length >= MAX_PER_MESSAGE) sendNow();
      else timer ??= setTimeout(sendNow, DELAY_MS).unref();
    },
    sendNow,
    forceFlush: async () => sendNow(),
  };
}
