import assert from 'node:assert/strict';
import { cpSync, globSync, mkdtempSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import type { TestContext } from 'node:test';
import { startCollector } from '../node/collector.js';
import { runProgram } from '../support/run-program.js';
import { CHECKOUT } from '../toolchains/project.js';
import { manifestOf, npm } from './release.js';

/** A user's project, and the Node that they run it with. */
export interface Application {
  folder: string;
  node: string;
}

/** Makes a project in `parent`, and runs one `npm install` there for each list of arguments. */
export async function install(
  parent: string,
  node: string,
  ...installs: string[][]
): Promise<Application> {
  const folder = mkdtempSync(join(parent, 'application-'));
  writeFileSync(join(folder, 'package.json'), '{}');
  cpSync(join(import.meta.dirname, 'fixtures'), folder, { recursive: true });
  for (const args of installs) await npm(node, folder, 'install', ...args);
  return { folder, node };
}

/** The version of each installed copy of a package. */
export function copiesOf({ folder }: Application, name: string): string[] {
  const copies = globSync(`**/node_modules/${name}`, { cwd: folder });
  return copies.map((copy) => manifestOf(join(folder, copy)).version);
}

/** Checks the greeter's types against the installed declarations, and compiles it. */
export async function compile({ folder }: Application, tsc: string, ...args: string[]) {
  const types = ['--types', 'node', '--typeRoots', join(CHECKOUT, 'node_modules/@types')];
  const options = ['--strict', '--target', 'es2022', ...types];
  await runProgram([process.execPath, tsc, ...options, ...args], folder);
}

export async function assertGreets({ folder, node }: Application, file: string): Promise<void> {
  const { stdout, stderr } = await runProgram([node, file], folder);
  assert.equal(stderr, '');
  assert.deepEqual(JSON.parse(stdout), {
    greeting: 'Hello, world',
    spans: ['Greeter.greet'],
    logs: ['Greeter.greet returned'],
    calls: [1],
    entries: ['function', 'function'],
  });
}

/** Runs a program that calls `work` once, which has to reach a collector as a span and a metric. */
export async function assertExports(t: TestContext, app: Application, ...args: string[]) {
  const collector = await startCollector(t);
  const { stderr } = await runProgram([app.node, ...args], app.folder, collector.env);
  assert.equal(stderr, '');
  assert.deepEqual(collector.names('traces'), ['work']);
  assert.equal(collector.callCount(), 1);
}
