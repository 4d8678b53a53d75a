import assert from 'node:assert/strict';
import { existsSync } from 'node:fs';
import { posix } from 'node:path';
import { test } from 'node:test';
import { ROOT } from '../support/type-check.ts';
import { PAGES } from './pages.ts';

const prose = (text) => text.replace(/^```[\s\S]*?^```/gm, '');
const anchorsOf = (text = '') =>
  [...prose(text).matchAll(/^#+ (.*)/gm)].map(([, title]) =>
    title
      .toLowerCase()
      .replace(/[^\w -]/g, '')
      .replaceAll(' ', '-'),
  );

test('every link leads to a file, and to a heading if it names one', () => {
  const broken = [];
  for (const [path, text] of PAGES) {
    for (const [link, file, anchor] of prose(text).matchAll(
      /\]\((?!https?:)([^)#]*)#?([^)]*)\)/g,
    )) {
      const target = file ? posix.join(posix.dirname(path), file) : path;
      const found =
        existsSync(ROOT + target) && (!anchor || anchorsOf(PAGES.get(target)).includes(anchor));
      if (!found) broken.push(`${path}: ${link}`);
    }
  }
  assert.deepEqual(broken, []);
});

test('the README links to every page', () => {
  const readme = PAGES.get('README.md');
  assert.deepEqual(
    [...PAGES.keys()].filter((path) => path !== 'README.md' && !readme.includes(`(${path}`)),
    [],
  );
});
