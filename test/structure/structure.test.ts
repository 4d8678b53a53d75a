import assert from 'node:assert/strict';
import { test } from 'node:test';
import { findCycle, importsOf, PACKAGES } from './imports.ts';

/** From the top down. The empty name stands for the files beside the folders. */
const CORE_FOLDERS = [
  '',
  'decorate',
  'pipeline',
  'telemetry',
  'capture',
  'cancellation',
  'shapes',
  'contract',
];

const folderOf = (file) => (file.includes('/') ? file.split('/')[0] : '');
const edgesOf = (graph: Map<string, string[]>) =>
  [...graph].flatMap(([file, imported]) => imported.map((to) => [file, to]));

test('the search finds a circle, and none in a diamond', () => {
  const graph = (edges) => new Map<string, string[]>(Object.entries(edges));
  assert.deepEqual(findCycle(graph({ a: ['b'], b: ['c'], c: ['b'] })), ['b', 'c', 'b']);
  assert.equal(findCycle(graph({ a: ['b', 'c'], b: ['d'], c: ['d'] })), undefined);
});

test('each folder of core imports only those below it', () => {
  const graph = importsOf('core');
  const rank = (file) => CORE_FOLDERS.indexOf(folderOf(file));
  const own = edgesOf(graph).filter(([, to]) => graph.has(to));
  assert.deepEqual(new Set(own.flat().map(folderOf)), new Set(CORE_FOLDERS));
  assert.deepEqual(
    own.filter(([from, to]) => rank(to) < rank(from)),
    [],
  );
});

test("callwrap exports nothing of core's internal entry", async () => {
  const [root, internal] = await Promise.all([
    import('callwrap'),
    import('@callwrap/core/internal'),
  ]);
  assert.notDeepEqual(Object.keys(internal), []);
  assert.deepEqual(
    Object.keys(internal).filter((name) => name in root),
    [],
  );
});

for (const name of PACKAGES) {
  const graph = importsOf(name);

  test(`${name}: no files import each other in a circle`, () => {
    assert.equal(findCycle(graph), undefined);
  });

  test(`${name}: no folders import each other in a circle`, () => {
    // A file beside the folders may stand above them or below, so each counts on its own.
    const groupOf = (file) => folderOf(file) || file;
    const groups = new Map<string, string[]>();
    for (const [from, to] of edgesOf(graph).filter(([, to]) => graph.has(to))) {
      if (groupOf(from) === groupOf(to)) continue;
      groups.set(groupOf(from), [...(groups.get(groupOf(from)) ?? []), groupOf(to)]);
    }
    assert.equal(findCycle(groups), undefined);
  });

  if (name === 'callwrap') continue;
  test(`${name}: it imports core's entries and no other package of ours`, () => {
    const isOurs = (to) => /^(@callwrap\/|callwrap\b|\.\.\/)/.test(to);
    const allowed = name === 'core' ? [] : ['@callwrap/core', '@callwrap/core/internal'];
    assert.deepEqual(
      edgesOf(graph).filter(([, to]) => isOurs(to) && !allowed.includes(to)),
      [],
    );
  });

  if (name === 'node' || name === 'testing') continue;
  test(`${name}: of OpenTelemetry it imports the API alone`, () => {
    assert.deepEqual(
      edgesOf(graph).filter(([, to]) => /^@opentelemetry\/(?!api$)/.test(to)),
      [],
    );
  });
}
