// The messages between the application's thread and the export thread.

import type { MessagePort } from 'node:worker_threads';
import type { DiagLogLevel } from '@opentelemetry/api';
import type { Route, Signal } from '../../settings/environment.js';

export interface ThreadSetup {
  routes: Route[];
  port: MessagePort;
  /** Counts replies, so that the application's thread can block until the next one. */
  replies: Int32Array;
}

export interface QueuedBatch {
  id: number;
  signal: Signal;
  bytes: Uint8Array;
  count: number;
}

export type ThreadRequest =
  | QueuedBatch
  /** A flush is waiting for this signal, so any backoff should end now. */
  | { hurry: Signal }
  | { certificates: string[] };

/** The HTTP statuses that OTLP defines as transient. */
export const RETRYABLE_STATUSES = [429, 502, 503, 504];

export interface Failure {
  reason: string;
  /** The HTTP status, or the equivalent of a gRPC status. Unset if there was no response. */
  status?: number;
}

/** The result of one attempt to send a batch. A `deferred` batch is sent again. */
export type SendResult =
  | { outcome: 'taken'; rejected?: { count: number; reason: string } }
  | { outcome: 'refused'; failure: Failure }
  | { outcome: 'deferred'; failure: Failure; retryAfterMs?: number };

export type Reply = SendResult & { id: number };

export interface WorkerData extends ThreadSetup {
  logLevel: DiagLogLevel | undefined;
  /** The path of the application's sdk-node entry file. */
  sdkPath: string | undefined;
}
