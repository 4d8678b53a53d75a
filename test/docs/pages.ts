import { readdirSync, readFileSync } from 'node:fs';
import { ROOT } from '../support/type-check.ts';

/** The text of the README and of each page of the manual, by path. */
export const PAGES = new Map(
  ['README.md', ...readdirSync(`${ROOT}docs`).map((name) => `docs/${name}`)]
    .filter((path) => path.endsWith('.md'))
    .map((path) => [path, readFileSync(ROOT + path, 'utf8')]),
);
