// The application's worker threads hand their telemetry to the thread that started telemetry first.
// So the process has one queue, and a worker that is terminated has already given up its spans.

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
/** Items that the host has not looked at yet, as when it is busy. More are dropped. */
const MAX_UNREAD = 100_000;
const MAX_PER_MESSAGE = 256;
const DELAY_MS = 50;
/** Places in the shared counters. */
const UNREAD = 0;
const DROPPED: Record<Signal, number> = { traces: 1, metrics: 2, logs: 3 };

interface RelayHost {
  name: string;
  threadId: number;
  /** A worker that names another service or collector exports by itself. */
  identity: string;
  counters: Int32Array;
}

interface Message {
  signal: Signal;
  items: unknown[];
}

export interface Receiver {
  take(signal: Signal, items: unknown[]): void;
  dropped(signal: Signal, count: number): void;
}

/** What a thread that this one descends from has offered. */
export function findRelayHost(): RelayHost | undefined {
  const host = getEnvironmentData(KEY) as RelayHost | undefined;
  return host?.threadId === threadId ? undefined : host;
}

export function startRelayHost(
  identity: string,
  receiver: Receiver,
): { poll(): void; close(): void } {
  const counters = new Int32Array(new SharedArrayBuffer(16));
  const host: RelayHost = { name: `callwrap ${randomUUID()}`, threadId, identity, counters };
  const channel = new BroadcastChannel(host.name);
  const receive = ({ signal, items }: Message): void => {
    Atomics.sub(counters, UNREAD, items.length);
    receiver.take(signal, items);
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
      // No more than can be there now, so that busy workers cannot keep this going.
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

/** A worker's outlet for one signal. `isLast` tells which items must not wait for others. */
export function relaySink<T>(
  { name, counters }: RelayHost,
  signal: Signal,
  pack: (item: T) => unknown,
  flushesAtOnce: (item: T) => boolean,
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
    // A channel that stayed open would also be sent all the other workers' messages.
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
