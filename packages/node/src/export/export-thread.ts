import tls from 'node:tls';
import { MessageChannel, receiveMessageOnPort, type Worker } from 'node:worker_threads';
import { reasonOf } from '../reason.js';
import sdkPackages from '../sdk/packages.cjs';
import type { Route } from '../settings/environment.js';
import { warn } from '../warn.js';
import type { Batch } from './encode/batcher.js';
import { ExportFaults } from './export-faults.js';
import { remedyIfNoThread, startThread } from './start-thread.js';
import type { Reply, ThreadRequest } from './thread/messages.js';
import { serve } from './thread/serve.js';

/** One route's batches that the export thread has not yet delivered or dropped. */
export interface Backlog {
  readonly route: Route;
  /** By id, oldest first. */
  readonly batches: Map<number, { count: number; bytes: number }>;
  count: number;
  bytes: number;
  flushes: { upTo: number; done: Promise<void>; resolve(): void }[];
}

function emptyBacklog(route: Route): Backlog {
  return { route, batches: new Map(), count: 0, bytes: 0, flushes: [] };
}

/**
 * The application's handle on the thread that sends to the collector. That thread keeps running
 * while the application's thread is busy or is blocked in an `exit` listener, and its sockets never
 * keep the process alive.
 */
export class ExportThread {
  readonly faults = new ExportFaults();
  readonly backlogs: Backlog[];
  readonly #replies = new Int32Array(new SharedArrayBuffer(4));
  readonly #channel = new MessageChannel();
  readonly #worker: Worker | undefined;
  readonly #noThreadRemedy: string | undefined;
  #certificates: string[] | undefined;
  #lastId = 0;
  #awaitedUpTo = 0;
  #progressAtMs = 0;
  #closed = false;

  constructor(routes: Route[]) {
    const { port1, port2 } = this.#channel;
    this.backlogs = routes.map(emptyBacklog);
    const setup = { routes, port: port2, replies: this.#replies };
    this.#noThreadRemedy = remedyIfNoThread(setup);
    if (this.#noThreadRemedy) {
      serve(setup, sdkPackages.load);
      port2.unref();
    } else {
      this.#worker = startThread(setup).on('error', (error) => {
        warn(`OTLP export has stopped: ${reasonOf(error)}`);
        this.close();
      });
    }
    port1.on('message', (reply: Reply) => this.#receive(reply)).unref();
  }

  send(backlog: Backlog, { bytes, count }: Batch): void {
    const { route } = backlog;
    if (this.#closed) return;
    if (!route.endpoint.startsWith('http:')) this.#shareCertificates();
    const id = ++this.#lastId;
    backlog.batches.set(id, { count, bytes: bytes.length });
    backlog.count += count;
    backlog.bytes += bytes.length;
    this.#post({ id, signal: route.signal, bytes, count }, [bytes.buffer]);
  }

  /** Waits only for the batches that are pending now, so that steady traffic cannot prolong it. */
  async whenDelivered(backlog: Backlog): Promise<void> {
    if (backlog.batches.size === 0) return;
    this.#hurry(backlog);
    const upTo = this.#lastId;
    const last = backlog.flushes.at(-1);
    if (last?.upTo === upTo) return last.done;
    let resolve = (): void => {};
    const done = new Promise<void>((settle) => {
      resolve = settle;
    });
    backlog.flushes.push({ upTo, done, resolve });
    return done;
  }

  /** Returns the time at which the collector last accepted a batch that a flush was waiting for. */
  progressAtMs(): number {
    this.poll();
    return this.#progressAtMs;
  }

  /** Processes the replies that have arrived, without waiting for the event loop. */
  poll(): void {
    for (;;) {
      const received = receiveMessageOnPort(this.#channel.port1);
      if (!received) return;
      this.#receive(received.message);
    }
  }

  /** Blocks the calling thread until every batch is delivered or the time has run out. */
  block(leftMs: () => number): void {
    const { backlogs } = this;
    const isDone = (): boolean => backlogs.every(({ batches }) => batches.size === 0);
    for (const backlog of backlogs) this.#hurry(backlog);
    while (this.#worker) {
      const seen = Atomics.load(this.#replies, 0);
      const waitMs = leftMs();
      this.poll();
      if (isDone() || waitMs <= 0) return;
      Atomics.wait(this.#replies, 0, seen, waitMs);
    }
    // Without a worker thread, the backlog is lost. Metrics alone do not justify a warning, because
    // they most likely repeat those that a flush has just delivered.
    if (backlogs.some(({ route, count }) => count > 0 && route.signal !== 'metrics')) {
      warn(
        'The last telemetry is lost, as there is no export thread. ' +
          `${this.#noThreadRemedy} to have it sent during process.exit() or a crash.`,
      );
    }
    this.close();
  }

  reportOverdue(timeoutMs: number): void {
    for (const { route, count, batches } of this.backlogs) {
      if (batches.size > 0) this.faults.overdue(route, count, timeoutMs);
    }
  }

  close(): void {
    this.#closed = true;
    this.#channel.port1.close();
    void this.#worker?.terminate();
    for (const backlog of this.backlogs) {
      for (const id of backlog.batches.keys()) this.#settle(backlog, id);
    }
  }

  #post(request: ThreadRequest, transfer?: ArrayBuffer[]): void {
    this.#channel.port1.postMessage(request, transfer);
  }

  #hurry({ route }: Backlog): void {
    this.#awaitedUpTo = this.#lastId;
    this.#post({ hurry: route.signal });
  }

  /**
   * Sends the application's trusted CA certificates to the export thread if they have changed. Each
   * thread has its own list, and the application may replace its list at any time.
   */
  #shareCertificates(): void {
    if (!this.#worker || !('setDefaultCACertificates' in tls)) return;
    const certificates: string[] = Reflect.get(tls, 'getCACertificates')('default');
    if (certificates === this.#certificates) return;
    this.#certificates = certificates;
    this.#post({ certificates });
  }

  #receive(reply: Reply): void {
    for (const backlog of this.backlogs) {
      const batch = backlog.batches.get(reply.id);
      if (!batch) continue;
      this.faults.recordAttempt(backlog.route, reply, batch.count, backlog.count);
      if (reply.outcome === 'taken' && reply.id <= this.#awaitedUpTo) {
        this.#progressAtMs = performance.now();
      }
      if (reply.outcome !== 'deferred') this.#settle(backlog, reply.id);
    }
  }

  #settle(backlog: Backlog, id: number): void {
    const { batches, flushes } = backlog;
    backlog.count -= batches.get(id)?.count ?? 0;
    backlog.bytes -= batches.get(id)?.bytes ?? 0;
    batches.delete(id);
    const [oldest = Number.POSITIVE_INFINITY] = batches.keys();
    while (flushes[0] && flushes[0].upTo < oldest) flushes.shift()?.resolve();
  }
}
