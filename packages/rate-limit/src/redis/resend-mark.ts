// After a lost connection, ioredis sends each unanswered command again, though the server may have
// run it. No option turns that off for one command. But ioredis reads a Buffer argument anew each
// time that it writes the command, so changing that Buffer tells the script that it is a resend.
import { Buffer } from 'node:buffer';
import type { Unchecked } from '@callwrap/core';

export const FIRST_SENDING = '0';
export const RESENT = '1';

export interface ResendMark {
  /** The argument for new requests. It is replaced whenever a connection is lost. */
  current: Buffer | string;
}

/** Each client has one mark, so that further stores on it add no listeners. */
const marks = new WeakMap<object, ResendMark>();

function watch(client: Unchecked): ResendMark {
  const mark = { current: Buffer.from(FIRST_SENDING) };
  const watchConnection = (connection: Unchecked): void => {
    // A command that was queued during a failed attempt to connect has not been sent.
    let isReady = connection.status === 'ready';
    connection.on('ready', () => {
      isReady = true;
    });
    connection.on('close', () => {
      if (!isReady) return;
      isReady = false;
      mark.current.write(RESENT);
      mark.current = Buffer.from(FIRST_SENDING);
    });
  };
  if (client.isCluster) {
    client.nodes().forEach(watchConnection);
    client.on('+node', watchConnection);
  } else watchConnection(client);
  return mark;
}

export function resendMarkOf(ioredis: Unchecked): ResendMark {
  if (typeof ioredis.on !== 'function') return { current: FIRST_SENDING };
  const mark = marks.get(ioredis) ?? watch(ioredis);
  marks.set(ioredis, mark);
  return mark;
}
