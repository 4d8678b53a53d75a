// What is taken out of a client's error leaves a mark, so that nobody takes the rest for all of it.
import assert from 'node:assert/strict';
import { execFile } from 'node:child_process';
import { test } from 'node:test';
import { promisify } from 'node:util';
import axios from 'axios';
import { startServer } from '../verdict/server.ts';
import { errorOf, MARK, reportOf } from './failing.js';

test('a property that is left out is marked in its place', async () => {
  const { err } = await reportOf(
    await errorOf(() => promisify(execFile)('sh', ['-c', `echo ${MARK}; exit 3`])),
  );
  assert.deepEqual([err.cmd, err.stdout, err.code], ['sh [omitted]', '[omitted]', 3]);
});

test('the payloads that are left out of a request and a response are listed', async () => {
  using server = await startServer();
  const post = () => axios.post(`${server.url}/status/500`, { note: MARK }, { proxy: false });
  const { omitted } = (await reportOf(await errorOf(post))).err;
  for (const path of ['config.data', 'config.headers', 'response.data', 'response.headers']) {
    assert.ok(omitted?.includes(path), `${path} in ${omitted}`);
  }
});
