import http, { type IncomingMessage, type ServerResponse } from 'node:http';
import https from 'node:https';
import type { AnyFunction } from '@callwrap/core';
import { withNewScope } from '@callwrap/core/internal';
import { type Context, context, ROOT_CONTEXT } from '@opentelemetry/api';
import type { Settings } from '../../../settings/settings.js';
import { warn } from '../../../warn.js';
import { SUPPRESSED } from '../../suppression.js';
import { type Watcher, watch, watcherOf } from '../emitters.js';
import { foreignMetadata } from '../framework-report.js';
import { watchFrameworks } from '../frameworks/frameworks.js';
import { guarded, isInstrumented, patchBuiltIn, type Undo } from '../patch.js';
import { onClientError, onConnection } from './connections.js';
import { ForeignRequest } from './foreign-request.js';
import { forwardedOrigin, type Origin } from './forwarded.js';
import { ignoring } from './ignore.js';
import { ServedRequest } from './served-request.js';

type Server = http.Server | https.Server;

/** Node emits one of the last two, if it has a listener, for a request with an `Expect` header. */
const REQUEST_EVENTS = new Set<unknown>(['request', 'checkContinue', 'checkExpectation']);
const UNTRACED = ROOT_CONTEXT.setValue(SUPPRESSED, true);
const DIRECT: Origin = {};

const NOT_OUR_SPANS =
  "ignore and trustProxy apply to callwrap's own server spans, but another tracer makes them here. " +
  'Use its options, such as ignoreIncomingRequestHook or ignoreIncomingRequests.';

const ownServers = new WeakSet<object>();

/** Excludes one of our own servers, such as the Prometheus endpoint, from tracing. */
export function ignoreServer(server: object): void {
  ownServers.add(server);
}

/**
 * Traces the requests that servers receive. Unless it `makesSpans`, it only tells the spans of
 * OpenTelemetry's HTTP instrumentation their routes and causes.
 */
export function traceIncoming(settings: Settings, makesSpans: boolean): Undo[] {
  const frameworks = watchFrameworks();
  const isIgnored = ignoring(settings.ignore);
  const [watchConnection, noteClientError] = [guarded(onConnection), guarded(onClientError)];
  let hasUnusedOptions = settings.ignore.length > 0 || settings.trustProxy;

  const patchServer = (prototype: Server, scheme: string, connectionEvent: string): Undo => {
    const wasInstrumented = isInstrumented(prototype.emit);

    const watcherFor = (request: IncomingMessage, response: ServerResponse): Watcher => {
      // Sentry wraps each server, and so has started its span by now.
      if (!makesSpans || wasInstrumented || isInstrumented(prototype.emit) || foreignMetadata()) {
        if (hasUnusedOptions) warn(NOT_OUR_SPANS);
        hasUnusedOptions = false;
        return new ForeignRequest(request, response);
      }
      // An ignored request still logs its failures, with the attributes that it has added.
      if (isIgnored(request)) return { context: withNewScope(UNTRACED), onEvent() {} };
      const origin = settings.trustProxy ? forwardedOrigin(request.headers) : DIRECT;
      return new ServedRequest(request, response, scheme, origin);
    };

    const onRequest = guarded(
      (server: Server, request: IncomingMessage, response: ServerResponse): Context | undefined => {
        // A 'checkContinue' listener usually emits the same request again.
        const known = watcherOf(request);
        if (known || ownServers.has(server)) return known?.context;
        frameworks.findOn(server);
        const watcher = watcherFor(request, response);
        watch(request, watcher);
        watch(response, watcher);
        return watcher.context;
      },
    );

    const wrap = (original: AnyFunction): AnyFunction =>
      function (this: Server, ...args: [unknown, never, never]): unknown {
        if (args[0] === connectionEvent) watchConnection(args[1]);
        else if (args[0] === 'clientError') noteClientError(args[1], args[2]);
        const requestContext = REQUEST_EVENTS.has(args[0]) && onRequest(this, args[1], args[2]);
        if (!requestContext) return original.apply(this, args);
        return context.with(requestContext, Reflect.apply, undefined, original, this, args);
      };
    return patchBuiltIn(prototype, 'emit', wrap);
  };

  return [
    patchServer(http.Server.prototype, 'http', 'connection'),
    patchServer(https.Server.prototype, 'https', 'secureConnection'),
    frameworks.stop,
  ];
}
