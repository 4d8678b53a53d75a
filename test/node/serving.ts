// Runs an application that serves its own requests, and reads the spans that reach a collector.
import assert from 'node:assert/strict';
import type { TestContext } from 'node:test';
import { project, REGISTER, runApp } from './app.js';
import { attributesOf, startCollector } from './collector.js';

/** Express 4, Express 5 with router 2.2, and Express 5 with router 2.3. */
export const EXPRESSES = ['express4', 'express51', 'express'];

/**
 * `listen` starts a server and returns its URL, `get` reads an answer through node:http, and `raw`
 * writes a request to a socket, which nothing traces.
 */
export const HELPERS = `
  import http from 'node:http';
  import net from 'node:net';
  import { once } from 'node:events';
  import { text } from 'node:stream/consumers';
  import { setTimeout as sleep } from 'node:timers/promises';
  import { configure, currentSignal, traced, withSignal } from '@callwrap/core';
  import { startTelemetry } from '@callwrap/node';
  const patient = { shutdownTimeoutMs: 30000 };
  const servers = [];
  async function listen(given) {
    const server = given instanceof net.Server ? given : http.createServer(given);
    servers.push(server);
    await once(server.listen(0, '127.0.0.1'), 'listening');
    return 'http://127.0.0.1:' + server.address().port;
  }
  const get = (...args) => new Promise((ok, no) => http.get(...args, (r) => ok(text(r))).on('error', no));
  const open = (url) => net.connect(new URL(url).port, '127.0.0.1').on('error', () => {});
  async function raw(url, target, headers = '', method = 'GET') {
    const socket = open(url);
    socket.write(method + ' ' + target + ' HTTP/1.1\\r\\nHost: shop\\r\\nConnection: close\\r\\n' + headers + '\\r\\n');
    return text(socket).catch(() => '');
  }
`;
export const CLOSE = `;for (const server of servers) { server.close(); server.closeAllConnections?.(); }`;

function readSpan(span) {
  const exceptions = (span.events ?? []).filter(({ name }) => name === 'exception');
  const attributes = attributesOf(span);
  const failure = span.status?.code === 2 ? (attributes['error.type'] ?? 'failed') : undefined;
  return {
    ...span,
    attributes,
    exceptions: exceptions.map(attributesOf),
    verdict: failure ?? (attributes['callwrap.cancelled'] ? 'cancelled' : 'fine'),
  };
}

interface Options {
  env?: Record<string, string>;
  /** Node's arguments. By default, they preload callwrap/register. */
  args?: string[];
}

/** Runs a file in `cwd`. The spans are in the order in which they started. */
export async function runFile(t: TestContext, cwd: string, file: string, options: Options = {}) {
  const { env, args = REGISTER } = options;
  const collector = await startCollector(t);
  const app = await runApp(undefined, {
    cwd,
    args: [...args, file],
    env: { ...collector.env, NODE_ENV: 'test', ...env },
  });
  assert.equal(app.code, 0, app.stderr);
  const spans = collector
    .items('traces')
    .sort((a, b) => Number(BigInt(a.startTimeUnixNano) - BigInt(b.startTimeUnixNano)))
    .map(readSpan);
  const [served, sent] = [2, 3].map((wanted) => spans.filter(({ kind }) => kind === wanted));
  return { ...app, collector, spans, served, sent, lines: app.stdout.split('\n').filter(Boolean) };
}

export async function serve(t: TestContext, source: string, options: Options = {}) {
  const cwd = await project(t, { 'app.mjs': HELPERS + source + CLOSE });
  return runFile(t, cwd, 'app.mjs', options);
}
