import { readdirSync, readFileSync } from 'node:fs';
import { basename, dirname, join } from 'node:path/posix';
import { fileURLToPath } from 'node:url';
import { expect, test } from 'vitest';

/** The text of each file, by its path in the project. */
type Sources = Record<string, string>;

const ROOT = fileURLToPath(new URL('..', import.meta.url));
const PURE = ['schemas', 'src/domain', 'src/intake', 'src/plan-files', 'src/render'];
/** All that a pure folder may take from outside. A package joins the list only if its use does no I/O. */
const PURE_MODULES =
  /^(node:(crypto|path|util)|zod|yaml|semver|chardet|picomatch|jsonc-parser|smol-toml|fast-xml-parser|parse-diff|fastest-levenshtein|github-slugger|csv-\w+|(mdast|micromark|unist)[\w-]*)(\/|$)/;
const IMPORT = /(?:^(?:import|export)\b[^'"`;]*\bfrom |^import |\bimport\(\s*)'([^']+)'/gm;

function readSources(): Sources {
  const paths = ['src', 'handlers', 'schemas'].flatMap((top) =>
    readdirSync(join(ROOT, top), { recursive: true, encoding: 'utf8' }).map((name) => join(top, name)),
  );
  return Object.fromEntries(
    paths.filter((path) => path.endsWith('.ts')).map((path) => [path, readFileSync(join(ROOT, path), 'utf8')]),
  );
}

/** A file directly in src/ counts as a folder of its own. */
const folderOf = (path: string) => path.split('/', path.startsWith('src/') ? 2 : 1).join('/');

function imports(sources: Sources) {
  return Object.entries(sources).flatMap(([file, text]) =>
    [...text.matchAll(IMPORT)].map(([, name]) => {
      const inside = name!.startsWith('.');
      const target = inside ? join(dirname(file), name!) : name!;
      return { from: folderOf(file), to: inside ? folderOf(target) : null, target, shown: `${file} imports ${target}` };
    }),
  );
}

/** The shortest cycle through each import between folders, once, with an import for each of its links. */
function cycles(sources: Sources) {
  const links = [...new Map(imports(sources).map((link) => [`${link.from} ${link.to}`, link])).values()].filter(
    ({ from, to }) => to && to !== from,
  );
  const found = new Set<string>();
  for (const first of links) {
    // A Map is iterated in the order of insertion, additions included, so this is a breadth-first search.
    const paths = new Map([[first.to, [first.shown]]]);
    for (const [folder, path] of paths) {
      for (const { from, to, shown } of links) if (from === folder && !paths.has(to)) paths.set(to, [...path, shown]);
    }
    const cycle = paths.get(first.from);
    if (cycle) found.add(cycle.sort().join('; '));
  }
  return [...found];
}

function impurities(sources: Sources) {
  return imports(sources)
    .filter(({ from, to, target }) => PURE.includes(from) && !(to ? PURE.includes(to) : PURE_MODULES.test(target)))
    .map(({ shown }) => shown);
}

test('no folders import each other, directly or through others', () => {
  expect(cycles(readSources())).toEqual([]);
});

test('a pure folder imports no I/O, and no folder that is not pure', () => {
  const sources = readSources();
  expect(Object.keys(sources).map(folderOf)).toEqual(expect.arrayContaining(PURE));
  expect(impurities(sources)).toEqual([]);
});

test('a search for a file by its name finds one', () => {
  const names = Object.keys(readSources()).map((path) => basename(path));
  // One is the binary, whose path is public, and the other puts the parts together.
  expect(names.filter((name, index) => names.indexOf(name) !== index)).toEqual(['main.ts']);
});

test.for([
  "import { a } from '../a/one.ts';",
  "import type {\n  A,\n} from '../a/one.ts';",
  "export * from '../a/one.ts';",
  "import '../a/one.ts';",
  "const { a } = await import('../a/one.ts');",
])('a cycle is found that closes with %j', (closing) => {
  const chain = {
    'src/a/one.ts': "import { h } from '../../handlers/two.ts';\nimport { own } from './deep/own.ts';",
    'handlers/two.ts': "import { b } from '../src/b/three.ts';",
  };
  expect(cycles(chain)).toEqual([]);
  expect(cycles({ ...chain, 'src/b/three.ts': closing })).toEqual([
    'handlers/two.ts imports src/b/three.ts; src/a/one.ts imports handlers/two.ts; src/b/three.ts imports src/a/one.ts',
  ]);
});

test('I/O in a pure folder is found, as a module, a package or a folder', () => {
  const taking = (...names: string[]) => names.map((name) => `import { x } from '${name}';`).join('\n');
  const sources = {
    'src/domain/a.ts': taking('zod', '../../schemas/b.ts', 'node:fs/promises', 'execa', '../store/c.ts'),
    'src/store/c.ts': taking('node:fs'),
  };
  expect(impurities(sources)).toEqual(
    ['node:fs/promises', 'execa', 'src/store/c.ts'].map((target) => `src/domain/a.ts imports ${target}`),
  );
});
