// A port that the system chose for `listen(0)` is free only for a moment: once closed, it can go to
// any process's next server or connection. These ports come from where the system does not choose.
import { randomInt } from 'node:crypto';
import { createSocket } from 'node:dgram';
import { type EventEmitter, once } from 'node:events';
import { createServer } from 'node:net';

const HOST = '127.0.0.1';

/** By default Linux chooses from 32768 up, and macOS and Windows from 49152. */
const FIRST = 20_000;
const COUNT = 10_000;

/** Each process starts somewhere else, so that a port seldom has a new owner soon after the last. */
let turn = randomInt(COUNT);

async function binds(socket: EventEmitter): Promise<boolean> {
  try {
    await once(socket, 'listening');
    return true;
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code === 'EADDRINUSE') return false;
    throw error;
  }
}

/**
 * A loopback port that nobody listens on, and that no other call gets, in any process, until this
 * process ends. It is for a server that cannot report the port it chose or has to come back on the
 * same one, and for an address that has to refuse connections.
 */
export async function freePort(): Promise<number> {
  for (let tried = 0; tried < COUNT; tried++) {
    const port = FIRST + (turn++ % COUNT);
    // The UDP port of the same number is the lock. It leaves the TCP port free, and unlike a file
    // it goes with its process, however that ends.
    const lock = createSocket('udp4').bind(port, HOST).unref();
    const probe = createServer();
    if ((await binds(lock)) && (await binds(probe.listen(port, HOST)))) {
      await once(probe.close(), 'close');
      return port;
    }
    lock.close();
  }
  throw new Error(`No port from ${FIRST} to ${FIRST + COUNT - 1} is free.`);
}
