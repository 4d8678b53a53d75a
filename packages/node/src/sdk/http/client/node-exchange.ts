import type { EventEmitter } from 'node:events';
import {
  type ClientRequest,
  type IncomingMessage,
  validateHeaderName,
  validateHeaderValue,
} from 'node:http';
import type { Socket } from 'node:net';
import { read } from '@callwrap/core/internal';
import { type Watcher, watch } from '../emitters.js';
import { ClientExchange } from './client-exchange.js';

/** A request of node:http or node:https. */
export class NodeExchange extends ClientExchange implements Watcher {
  readonly #request: ClientRequest;
  #response: IncomingMessage | undefined;
  #hasSetHeaders = false;
  #hasTimedOut = false;
  #stopWatchingSocket: (() => void) | undefined;

  constructor(request: ClientRequest, host: string) {
    const { method, protocol, path } = request;
    super({ method, scheme: protocol.slice(0, -1), host, target: path });
    this.#request = request;
  }

  /** It runs when the request is made and again as it is sent, but adds no header that was removed. */
  setHeaders(): void {
    const request = this.#request;
    for (const [name, value] of this.headersToSet((each) => request.getHeader(each))) {
      if (!this.#hasSetHeaders || request.hasHeader(name)) request.setHeader(name, value);
    }
    this.#hasSetHeaders = true;
  }

  /** Returns a copy of headers that were given as an array, flat or of pairs, with ours added. */
  withHeaders(given: unknown[]): unknown[] {
    const list = Array.isArray(given[0])
      ? given.flatMap((pair) => (pair as unknown[]).slice(0, 2))
      : [...given];
    this.setHeadersIn(list, (name, value) => {
      // Node would throw at a propagator's bad header, and so fail the request.
      validateHeaderName(name);
      validateHeaderValue(name, value);
      list.push(name, value);
    });
    return list;
  }

  override end(): void {
    this.#stopWatchingSocket?.();
    super.end();
  }

  onEvent(emitter: EventEmitter, event: unknown, first: unknown): void {
    if (event === 'error') this.#endWith(first);
    else if (event === 'close') this.#onClose();
    else if (emitter !== this.#request) {
      if (event === 'end') this.end();
    } else if (event === 'socket') this.#watchForTimeout(first as Socket);
    else if (event === 'response' || event === 'upgrade' || event === 'connect') {
      const response = first as IncomingMessage;
      this.#response = response;
      this.recordStatus(response.statusCode ?? 0);
      this.recordConnection(response.socket, response.httpVersion);
      if (event === 'response') watch(response, this);
      else this.end();
    }
  }

  /** Node only tells of an idle socket. It is a timeout if a listener then ends the request. */
  #watchForTimeout(socket: Socket): void {
    const onIdle = (): void =>
      process.nextTick(() => {
        this.#hasTimedOut ||= socket.destroyed;
      });
    socket.on('timeout', onIdle);
    this.#stopWatchingSocket = () => socket.off('timeout', onIdle);
  }

  #onClose(): void {
    const response = this.#response;
    if (response?.complete && !response.errored) this.end();
    else this.#endWith(response?.errored ?? undefined);
  }

  #endWith(error: unknown): void {
    this.endEarly(error, !this.#hasTimedOut && this.#wasDestroyedWithoutError(error));
  }

  /**
   * After `destroy()`, Node reports the same ECONNRESET as when the server hangs up. The socket tells
   * them apart: it has neither been ended by the server nor had an error.
   */
  #wasDestroyedWithoutError(error: unknown): boolean {
    const code = read(error, 'code');
    if (error === undefined || code === 'ERR_STREAM_PREMATURE_CLOSE') return true;
    const { socket, destroyed } = this.#request;
    const isHangUp =
      code === 'ECONNRESET' && /^(?:socket hang up|aborted)$/.test(String(read(error, 'message')));
    return isHangUp && destroyed && !socket?.readableEnded && !socket?.errored;
  }
}
