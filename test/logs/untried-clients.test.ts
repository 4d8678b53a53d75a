// The rules go by shape, so they have to hold beyond the common clients.
import * as v from 'valibot';
import { checkFailures, MARK } from './failing.js';

function failing(message, properties) {
  return () => Promise.reject(Object.assign(new Error(message), properties));
}

checkFailures({
  'a schema that keeps its input': [
    () => v.parse(v.object({ age: v.number() }), { age: MARK, name: MARK }),
    'Expected number',
    '"path":["age"]',
  ],
  'an HTTP client with names of its own': [
    failing(`rejected ${MARK}-note for order`, {
      statusCode: 409,
      url: `orders/7?${MARK}`,
      responseBody: JSON.stringify({ note: MARK }),
      sentPayload: { notes: [`${MARK}-note`] },
      extras: { anything: MARK },
    }),
    'rejected [omitted] for order',
    '"orders/7"',
    '409',
  ],
  'an HTTP client whose message is a part of the body': [
    failing(`No user ${MARK}`, {
      code: 'NotFound',
      response: { status: 404, headers: {}, bodyAsText: `{"error":"No user ${MARK}"}` },
    }),
    '404 NotFound [omitted]',
  ],
  'an HTTP client that quotes a long value, cut short': [
    failing(`bad value ${MARK.repeat(10)}...`, { status: 400, body: { a: MARK.repeat(99) } }),
    'bad value [omitted]...',
  ],
  'an HTTP client with the exchange deep inside': [
    failing('failed', { context: { last: { method: 'PUT', url: '/a', data: MARK } } }),
    '"PUT"',
  ],
  'a status above 599': [failing('failed', { statusCode: 999, body: MARK }), '999'],
  'a wrapper around fetch': [failing('failed', { url: 'https://api.example/a', data: MARK }), '/a'],
  'a WebDAV request with a relative URL': [
    failing('reset', { config: { method: 'propfind', url: 'files', headers: {}, data: MARK } }),
    '"files"',
  ],
  'a response that is thrown as it is': [
    () => Promise.reject({ message: 'failed', status: 500, headers: { a: MARK }, data: MARK }),
    '500',
  ],
  'an SQL driver': [
    failing(`no such user: ${MARK}`, {
      statement: `select $$${MARK}$$, /* it's */ '${MARK}', 0xCAFE from users where id = :id`,
      bindings: { id: MARK },
    }),
    "select ?, /* it's */ ?, ? from users where id = :id",
  ],
  'a runner of programs': [
    failing(`git said: ${MARK} is no branch`, { cmd: 'git', args: ['switch', MARK], exitCode: 1 }),
    'git said: [omitted] is no branch',
  ],
});
