// Lists the built packages' exports, with the declarations that they lead to.
import { readdirSync, readFileSync } from 'node:fs';
import { ROOT } from '../support/type-check.ts';

const manifestOf = (folder) => JSON.parse(readFileSync(`${ROOT}${folder}/package.json`, 'utf8'));
const DECLARED =
  /^(?:export )?(?:declare )?(?:abstract )?(?:class|const|function|interface|type) (\w+)/;

/** Of a comment, only the default that it states is a promise. */
function withoutComments(text) {
  return text.replace(/^( *)\/\*\*[\s\S]*?\*\/\n/gm, (comment, indent) => {
    const stated = comment.replace(/\s*\n\s*\*(?!\/)/g, '').match(/Default: [\s\S]*?(?=\s*\*\/)/);
    return stated ? `${indent}// ${stated[0]}\n` : '';
  });
}

function declarationsOf(folder) {
  const byName = new Map<string, string[]>();
  const files = readdirSync(`${ROOT}${folder}/dist`, { recursive: true, encoding: 'utf8' });
  for (const file of files.filter((name) => name.endsWith('.d.ts')).sort()) {
    const text = withoutComments(readFileSync(`${ROOT}${folder}/dist/${file}`, 'utf8'));
    for (const statement of text.split(/\n(?=[a-z])/)) {
      const name = statement.match(DECLARED)?.[1];
      const plain = statement
        .trim()
        .replace(/^(export )?(declare )?/, '')
        .replace(/^ *#private;\n/m, '');
      if (name) byName.set(name, [...(byName.get(name) ?? []), plain]);
    }
  }
  return byName;
}

function listEntry(folder, typesFile) {
  const declarations = declarationsOf(folder);
  const entry = readFileSync(`${ROOT}${folder}/${typesFile}`, 'utf8');
  const exported = [...entry.matchAll(/^export (?:type )?\{([^}]*)\}/gm)].flatMap(
    ([, names]) => names.match(/\b(?!type\b)\w+/g) ?? [],
  );
  const reached = new Set(exported);
  for (const name of reached) {
    const code = declarations
      .get(name)
      .join('\n')
      .replace(/\/\/.*/g, '');
    for (const type of code.match(/\b[A-Z]\w*/g) ?? [])
      if (declarations.has(type)) reached.add(type);
  }
  return [...reached]
    .sort()
    .flatMap((name) =>
      declarations.get(name).map((code) => `${exported.includes(name) ? 'export ' : ''}${code}`),
    );
}

export function listApi(): string {
  const root = manifestOf('.');
  const entries = (manifest) =>
    Object.entries<any>(manifest.exports)
      .filter(([path, target]) => target.types && path !== './internal')
      .map(([path, { types }]) => [`# ${manifest.name}${path.slice(1)}`, types]);
  const sections = [
    // As compiled: the shipped declarations have paths in the place of the workspaces' names.
    ...entries(root).map(([title, types]) => [
      title,
      readFileSync(`${ROOT}packages/callwrap/${types.default}`, 'utf8').trim(),
    ]),
    ...root.workspaces.flatMap((folder) =>
      entries(manifestOf(folder)).map(([title, types]) => [title, ...listEntry(folder, types)]),
    ),
  ];
  return `${sections.map((lines) => lines.join('\n')).join('\n\n')}\n`;
}
