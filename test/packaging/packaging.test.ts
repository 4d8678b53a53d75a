import assert from 'node:assert/strict';
import { cpSync, globSync, mkdtempSync, readFileSync, realpathSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { describe, type TestContext, test } from 'node:test';
import { pathToFileURL } from 'node:url';
import { publint } from 'publint';
import { runProgram } from '../support/run-program.js';
import { BUN, installTools, NODE, TOOLS } from '../toolchains/install-tools.js';
import { CHECKOUT } from '../toolchains/project.js';
import {
  type Application,
  assertExports,
  assertGreets,
  compile,
  copiesOf,
  install,
} from './application.js';
import { manifestOf, pack, snapshot } from './release.js';

const TSC_7 = join(CHECKOUT, 'node_modules/typescript/bin/tsc');
const TSC_5 = join(TOOLS, 'typescript-5/bin/tsc');
const BARE_IMPORT = /(?:from |import |import\()['"]((?:@[\w-]+\/)?\w[\w-]*)['"/]/g;

installTools();
const scratch = realpathSync(mkdtempSync(join(tmpdir(), 'callwrap-packaging-')));
process.once('exit', () => rmSync(scratch, { recursive: true, force: true }));
const repository = join(scratch, 'repository');
await snapshot(repository);
const [root, ...workspaces] = await pack(repository);

function assertOneCopyOfEach(app: Application, sdk: number): void {
  assert.equal(copiesOf(app, '@opentelemetry/api').length, 1);
  assert.equal(copiesOf(app, '@callwrap/core').length, 1);
  const majors = copiesOf(app, '@opentelemetry/sdk-metrics').map((v) => Number.parseInt(v, 10));
  assert.deepEqual(majors, [sdk]);
}

async function checkInstall(t: TestContext, app: Application, sdk: number): Promise<void> {
  await t.test(`there is one API, one core and one SDK, ${sdk}.x`, () =>
    assertOneCopyOfEach(app, sdk),
  );
  await t.test('a decorated method runs from ESM and from CommonJS, with types', async () => {
    for (const copy of ['greeter.mts', 'greeter.cts']) {
      cpSync(join(app.folder, 'greeter.ts'), join(app.folder, copy));
    }
    await compile(app, TSC_7, '--module', 'nodenext', 'greeter.mts', 'greeter.cts');
    assert.match(readFileSync(join(app.folder, 'greeter.cjs'), 'utf8'), /require\(.callwrap.\)/);
    await assertGreets(app, 'greeter.mjs');
    await assertGreets(app, 'greeter.cjs');
  });
  await t.test('callwrap/node exports over OTLP', (t) =>
    assertExports(t, app, '--import', './start.mjs', 'work.cjs'),
  );
  await t.test('callwrap/register draws the console view', async () => {
    for (const flag of ['--import', '--require']) {
      const command = [app.node, flag, 'callwrap/register', 'work.cjs'];
      const { stderr } = await runProgram(command, app.folder, { CALLWRAP_CONSOLE: '1' });
      assert.equal(stderr.match(/^work +1 +0 /gm)?.length, 1, stderr);
    }
  });
}

async function watchImport(app: Application, specifier: string) {
  const command = [app.node, 'watch-import.mjs', specifier];
  const { stdout } = await runProgram(command, app.folder, { CALLWRAP_CONSOLE: '1' });
  const { specifiers, started } = JSON.parse(stdout);
  return { heavy: specifiers.filter((s) => /^@opentelemetry\/(?!api$)|redis/.test(s)), started };
}

describe('an install', { concurrency: 2 }, () => {
  test('from a Git URL, on Node 20', { concurrency: 1 }, async (t) => {
    const app = await install(scratch, NODE[20], [`git+${pathToFileURL(repository)}`]);
    await checkInstall(t, app, 2);
  });

  test('from the tarball, on Node 20', { concurrency: 1 }, async (t) => {
    const app = await install(scratch, NODE[20], [root.tarball]);
    await checkInstall(t, app, 2);
    await t.test('the types are found by TypeScript 5 with "module": "commonjs"', async () => {
      const legacy = ['--module', 'commonjs', '--experimentalDecorators', '--skipLibCheck'];
      await compile(app, TSC_5, ...legacy, 'greeter.ts');
      await assertGreets(app, 'greeter.js');
    });
  });

  test('from the tarball, on Node 24', { concurrency: 1 }, async (t) => {
    const app = await install(scratch, NODE[24], [root.tarball]);
    await checkInstall(t, app, 3);
    await t.test('callwrap/node exports over OTLP on Bun too', (t) => {
      const args = ['--no-install', '--preload', './start.mjs', './work.cjs'];
      return assertExports(t, { ...app, node: BUN }, ...args);
    });
    await t.test('importing callwrap loads no SDK or Redis code, and starts nothing', async () => {
      assert.deepEqual(await watchImport(app, 'callwrap'), { heavy: [], started: [] });
      // The watcher does see both, where they happen.
      const { heavy, started } = await watchImport(app, 'callwrap/register');
      assert.ok(heavy.includes('@opentelemetry/sdk-node'));
      assert.ok(started.includes('a listener for SIGTERM'));
    });
  });

  // A peer dependency on a second package of the SDK makes npm pick its 3.x, and refuse this.
  test('into an application that has the oldest SDK 2.x in range, on Node 24', async (t) => {
    const app = await install(scratch, NODE[24], ['@opentelemetry/sdk-node@0.208'], [root.tarball]);
    assertOneCopyOfEach(app, 2);
    await assertExports(t, app, '--import', './start.mjs', 'work.cjs');
    await compile(app, TSC_7, '--module', 'nodenext', '--skipLibCheck', 'greeter.ts');
    await assertGreets(app, 'greeter.js');
  });

  test('into an application that has SDK 2.x without sdk-node, by the recipe', async () => {
    const app = await install(
      scratch,
      NODE[24],
      ['@opentelemetry/api@1.9', '@opentelemetry/sdk-trace-node@2'],
      [root.tarball, '@opentelemetry/sdk-node@<0.300'],
    );
    assertOneCopyOfEach(app, 2);
  });

  test('of all the workspace packages', async (t) => {
    const tarballs = workspaces.map(({ tarball }) => tarball);
    const app = await install(scratch, NODE[24], tarballs);
    assertOneCopyOfEach(app, 3);
    await assertExports(t, app, 'workspaces.mjs');
  });

  test('of the decorators alone brings no SDK', async () => {
    const decorators = workspaces.filter(({ name }) => !/\/(node|testing)$/.test(name));
    const tarballs = decorators.map(({ tarball }) => tarball);
    const { folder } = await install(scratch, NODE[24], tarballs);
    assert.deepEqual(globSync('*', { cwd: join(folder, 'node_modules/@opentelemetry') }), ['api']);
  });
});

describe('the package', { concurrency: 2 }, () => {
  for (const { name, tarball, source } of [root, ...workspaces]) {
    test(`${name} is clean under publint and attw`, async () => {
      const bytes = new Uint8Array(readFileSync(tarball)).buffer;
      assert.deepEqual((await publint({ pack: { tarball: bytes }, strict: true })).messages, []);
      // That rule says that require() cannot load an ES module. From Node 20.19 it can.
      const options = ['--no-definitely-typed', '--ignore-rules', 'cjs-resolves-to-esm'];
      await runProgram([join(CHECKOUT, 'node_modules/.bin/attw'), tarball, ...options], scratch);
    });

    // Side by side, packages find what a sibling depends on. Alone, they would not.
    test(`${name} declares each package that it imports`, () => {
      const { files, dependencies, peerDependencies, peerDependenciesMeta } = manifestOf(source);
      const declared = { ...dependencies, ...peerDependencies, ...peerDependenciesMeta };
      const imported = globSync(join(source, files[0], '**/*.{js,d.ts}')).flatMap((file) =>
        Array.from(readFileSync(file, 'utf8').matchAll(BARE_IMPORT), (match) => match[1]),
      );
      assert.notDeepEqual(imported, []);
      assert.deepEqual(
        imported.filter((name) => !(name in declared)),
        [],
      );
    });
  }
});
