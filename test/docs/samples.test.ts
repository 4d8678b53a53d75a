import assert from 'node:assert/strict';
import { mkdirSync, rmSync, writeFileSync } from 'node:fs';
import { test } from 'node:test';
import { ROOT, typeCheck } from '../support/type-check.ts';
import { PAGES } from './pages.ts';

// Inside the root package, which is how 'callwrap' resolves.
const folder = `${ROOT}test/docs/.samples/`;

test('every TypeScript sample in the README and the docs compiles', async (context) => {
  mkdirSync(folder, { recursive: true });
  context.after(() => rmSync(folder, { recursive: true }));
  const standard = [];
  const nest = [];
  for (const [path, text] of PAGES) {
    for (const match of text.matchAll(/^ *```(?:ts|typescript)\n([\s\S]*?)^ *```/gm)) {
      const line = text.slice(0, match.index).split('\n').length;
      const file = `${folder}${path.replace('/', '-')}-${line}.ts`;
      // Padded, so that the compiler's line numbers are the page's.
      writeFileSync(file, `${'\n'.repeat(line)}${match[1]}export {};\n`);
      (match[1].includes("from '@nestjs/") ? nest : standard).push(file);
    }
  }
  assert.ok(standard.length > 0 && nest.length > 0);
  await typeCheck(standard, false);
  await typeCheck(nest, true);
});
