import assert from 'node:assert/strict';
import { test } from 'node:test';
import { runProgram } from '../support/run-program.js';
import { installTools, NODE } from './install-tools.js';
import { CHECKOUT } from './project.js';

installTools();

const PROGRAM = `
  import { currentSignal, withSignal } from 'callwrap';
  const shutdown = new AbortController();
  const request = () => withSignal(new AbortController().signal, currentSignal);
  async function heapAfter(thousands) {
    for (let round = 0; round < thousands + 3; round++) {
      for (let i = 0; i < 1000 && round < thousands; i++) request();
      await new Promise((resolve) => setTimeout(resolve));
      gc();
    }
    return process.memoryUsage().heapUsed;
  }
  await withSignal(shutdown.signal, async () => {
    const first = request();
    const before = await heapAfter(10);
    // Only its listener leads to this one.
    let heard;
    request().addEventListener('abort', ({ target }) => (heard = target.reason));
    const bytesPerCall = ((await heapAfter(100)) - before) / 100_000;
    shutdown.abort('stop');
    console.log(JSON.stringify({ bytesPerCall, reasons: [first.reason, heard] }));
  });`;

for (const [version, node] of Object.entries(NODE)) {
  test(`on Node ${version}, a long-lived signal forgets the calls that have ended, and not those that run`, async () => {
    const { stdout } = await runProgram(
      [node, '--expose-gc', '--input-type=module', '-e', PROGRAM],
      CHECKOUT,
    );
    const { bytesPerCall, reasons } = JSON.parse(stdout);
    // The smallest thing that a call could leave behind is an entry of about 50 bytes.
    assert.ok(bytesPerCall < 15, `each call left ${bytesPerCall} bytes`);
    assert.deepEqual(reasons, ['stop', 'stop']);
  });
}
