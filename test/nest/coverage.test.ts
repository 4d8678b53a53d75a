import assert from 'node:assert/strict';
import { cpSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { after, before, test } from 'node:test';
import { runProgram } from '../support/run-program.js';
import { installTools, NODE, TOOLS } from '../toolchains/install-tools.js';
import { CHECKOUT, createProject } from '../toolchains/project.js';

let project: string;
before(() => {
  installTools();
  project = createProject(3);
  for (const name of ['@nestjs', 'pg']) {
    symlinkSync(join(CHECKOUT, 'node_modules', name), join(project, 'node_modules', name));
  }
  cpSync(join(import.meta.dirname, 'coverage'), project, { recursive: true });
  writeFileSync(join(project, 'package.json'), '{}');
});
after(() => rmSync(project, { recursive: true }));

/** The fixture reads `DECORATE`, and checks for itself which classes the module has decorated. */
const run = (command, DECORATE = 'yes') => runProgram(command, project, { DECORATE });

/** Measures without the module and with it, and returns the figure if both are the same. */
async function sameFigure(command, figureIn) {
  const plain = figureIn(await run(command, ''));
  assert.deepEqual(figureIn(await run(command)), plain);
  return plain;
}

const rowIn = ({ stdout }) =>
  /grades\.cjs +\| (.*)/
    .exec(stdout)[1]
    .split(/ *\| */)
    .map(Number);
const rangesIn = ({ stdout }) => JSON.parse(/^ranges (.*)/m.exec(stdout)[1]);
const countsOf = (ranges) => ranges.map(({ count }) => count);

for (const [major, node] of Object.entries(NODE)) {
  test(`node --test reports the same coverage with the module, on Node ${major}`, async () => {
    const command = [node, '--test', '--experimental-test-coverage', 'node-test.cjs'];
    const [lines, branches] = await sameFigure(command, rowIn);
    assert.ok(lines < 100 && branches < 100);
  });

  test(`so does a session that starts once the classes are loaded, on Node ${major}`, async () => {
    assert.deepEqual(countsOf(await sameFigure([node, 'late-session.cjs'], rangesIn)), [2, 0]);
  });
}

test('Jest reports the same V8 coverage with the module', async () => {
  const config = { testRegex: 'jest-test.cjs', transform: {}, coverageProvider: 'v8' };
  const command = [
    // Nest is an ES module, which Jest can require only with this flag.
    ...[process.execPath, '--experimental-vm-modules', join(TOOLS, 'jest/bin/jest.js')],
    ...['--coverage', '--no-watchman', `--cacheDirectory=${project}/.cache`],
    `--config=${JSON.stringify(config)}`,
  ];
  const [statements, branches] = await sameFigure(command, rowIn);
  assert.ok(statements < 100 && branches < 100);
});

test("V8's counts in a Vitest worker are the same with the module", async () => {
  const command = [process.execPath, join(TOOLS, 'vitest/vitest.mjs'), 'run', 'vitest.spec.mjs'];
  assert.deepEqual(countsOf(await sameFigure(command, rangesIn)), [2, 0]);
});

test('the debugger is off after start-up, with or without coverage', async () => {
  const command = [process.execPath, 'debugger-state.cjs'];
  for (const NODE_V8_COVERAGE of ['', join(project, '.counts')]) {
    const { stdout } = await runProgram(command, project, { DECORATE: 'yes', NODE_V8_COVERAGE });
    assert.deepEqual(JSON.parse(stdout), { afterStartUp: false, onceEnabled: true });
  }
});

test('an attached debugger keeps its breakpoints, and a CPU profile goes on', async () => {
  const { stdout } = await run([process.execPath, 'attached.cjs']);
  assert.deepEqual(JSON.parse(stdout), { pauses: ['of', 'of'], hasProfile: true });
});
