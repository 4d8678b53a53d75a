import assert from 'node:assert/strict';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { test } from 'node:test';
import { build } from 'esbuild';
import { runProgram } from '../support/run-program.js';

const PROGRAM = `
  import { DiscoveryModule, DiscoveryService, NestFactory, Reflector } from '@nestjs/core';
  import { unwrap } from 'callwrap';
  import { CallwrapModule } from 'callwrap/nest';
  import pg from 'pg';
  import { Books } from './dist/providers.js';

  const imports = [CallwrapModule.forRoot(), DiscoveryModule];
  const providers = [Books, { provide: 'pool', useFactory: () => new pg.Pool() }];
  NestFactory.createApplicationContext({ module: class Root {}, imports, providers }, { logger: false })
    .then((app) => {
      const methods = [app.get(Books).find, app.get('pool').query, app.get(Reflector).get, app.get(DiscoveryService).getProviders];
      console.log(JSON.stringify(methods.map((method) => unwrap(method) !== method)));
    });`;

async function runBundled(t, contents, options = {}) {
  const folder = mkdtempSync(join(tmpdir(), 'callwrap-nest-'));
  t.after(() => rmSync(folder, { recursive: true }));
  await build({
    stdin: { contents, resolveDir: import.meta.dirname },
    outfile: join(folder, 'app.cjs'),
    bundle: true,
    platform: 'node',
    external: ['@nestjs/microservices', '@nestjs/websockets', 'class-*'],
    logLevel: 'error',
    ...options,
  });
  const { stdout } = await runProgram([process.execPath, 'app.cjs'], folder);
  return JSON.parse(stdout);
}

test("in a bundle, where files tell nothing, only the application's injectables are decorated", async (t) => {
  assert.deepEqual(await runBundled(t, PROGRAM), [true, false, false, false]);
});

// By their files, since the packages' entries import every transport's driver.
const ERRORS = `
  import { NestFactory } from '@nestjs/core';
  import { RpcException } from '../../node_modules/@nestjs/microservices/exceptions/rpc-exception.js';
  import { WsException } from '../../node_modules/@nestjs/websockets/errors/ws-exception.js';
  import { DelayedError } from 'bullmq/dist/esm/classes/errors/delayed-error.js';
  import { configure } from 'callwrap';
  import { CallwrapModule } from 'callwrap/nest';

  const root = { module: class Root {}, imports: [CallwrapModule.forRoot()] };
  NestFactory.createApplicationContext(root, { logger: false }).then(() => {
    const { expected } = configure({ expected: undefined });
    const errors = [new WsException('No'), new DelayedError('Later'), new RpcException({ code: 5 }), new RpcException('No')];
    console.log(JSON.stringify(errors.map(expected)));
  });`;

test('deliberate answers are expected in a minified bundle too', async (t) => {
  const options = { minify: true, keepNames: true };
  assert.deepEqual(await runBundled(t, ERRORS, options), [true, true, true, false]);
});
