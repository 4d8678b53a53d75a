import assert from 'node:assert/strict';
import { test } from 'node:test';
import { followPage } from './page.js';

const SERVICE = `
  import { once } from 'node:events';
  import { writeFileSync } from 'node:fs';
  import { traced } from 'callwrap';
  import express from 'express';
  import { admin } from './admin.mts';
  const find = traced({ name: 'Orders.find' })((id) => id);
  const server = express().use(admin).listen(0, '127.0.0.1');
  await once(server, 'listening');
  const url = 'http://127.0.0.1:' + server.address().port + '/debug';
  const put = async (body) => console.log((await fetch(url, { method: 'PUT', body })).status);
  find(1);
  for (const patterns of ['Orders.*', 'Orders.(', '']) {
    await put(patterns);
    find(2);
  }
  writeFileSync('debug.txt', 'Orders.find' + String.fromCharCode(10));
  process.kill(process.pid, 'SIGUSR2');
  await once(process, 'SIGUSR2');
  find(3);
  server.close();`;

test('the admin route and the signal handler flip a switch in a running service', async (t) => {
  const page = followPage('switches.md', { 3000: 3000 }, {});
  t.after(page.close);
  const lines = (await page.run(`node --input-type=module -e "${SERVICE}"`)).split('\n');
  assert.deepEqual(
    lines.filter((line) => /^\d+$/.test(line)),
    ['204', '400', '204'],
  );
  assert.deepEqual(
    lines.filter((line) => line.startsWith('{')).map((line) => JSON.parse(line).args),
    [[2], [2], undefined],
  );
  assert.equal(lines.filter((line) => line.includes('debugValues is on')).length, 1);
});
