import {
  cpSync,
  mkdirSync,
  mkdtempSync,
  readFileSync,
  realpathSync,
  symlinkSync,
  writeFileSync,
} from 'node:fs';
import { tmpdir } from 'node:os';
import { basename, join } from 'node:path';
import { TOOLS } from './install-tools.js';

export const CHECKOUT: string = join(import.meta.dirname, '../..');

/**
 * An application's folder with the fixtures in src/. callwrap is copied into it and not linked:
 * through a link it would find the checkout's SDK, and test runners would take it for source.
 */
export function createProject(sdk: 2 | 3): string {
  const project = realpathSync(mkdtempSync(join(tmpdir(), 'callwrap-toolchain-')));
  const modules = join(project, 'node_modules');
  const copy = (from: string, to: string, parts: string[]): void => {
    for (const part of parts) cpSync(join(from, part), join(to, part), { recursive: true });
  };
  const link = (from: string, ...names: string[]): void => {
    for (const name of names) symlinkSync(join(from, name), join(modules, name), 'junction');
  };

  mkdirSync(modules);
  copy(CHECKOUT, join(modules, 'callwrap'), ['package.json', 'packages/callwrap/dist']);
  const { workspaces } = JSON.parse(readFileSync(join(CHECKOUT, 'package.json'), 'utf8'));
  for (const folder of workspaces) {
    const to = join(modules, 'callwrap/node_modules/@callwrap', basename(folder));
    copy(join(CHECKOUT, folder), to, ['package.json', 'dist']);
  }
  link(join(CHECKOUT, 'node_modules'), 'pino', 'lru-cache', '@types');
  link(sdk === 2 ? TOOLS : join(CHECKOUT, 'node_modules'), '@opentelemetry');
  link(TOOLS, '@jest', '@swc', 'unplugin-swc', 'vitest');
  cpSync(join(import.meta.dirname, 'fixtures'), join(project, 'src'), { recursive: true });
  writeFileSync(join(project, 'package.json'), '{ "type": "module" }');
  return project;
}
