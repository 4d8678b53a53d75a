import type { Context } from '@opentelemetry/api';

/** `done` is also a consumer that stops once it has had something; `unwanted` one that had nothing. */
export type StreamEnd =
  { readonly how: 'done' | 'unwanted' } | { readonly how: 'failed'; readonly error: unknown };

/** A way to see one stream end, which neither starts it nor reads from it. */
export interface Tap {
  wasRead(): boolean;
  /** Undoes whatever it has added to the stream. */
  remove(): void;
}

/** Gives no tap if the value is not of its kind, or cannot be watched. `onEnd` may come at once. */
export type Tapper = (
  value: object,
  onEnd: (end: StreamEnd) => void,
  context: Context | undefined,
) => Tap | undefined;
