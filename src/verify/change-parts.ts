import type { Config } from '../../schemas/config.ts';
import type { ChangedFile } from '../../schemas/evidence.ts';
import { matching, type PathTest } from '../domain/path-matcher.ts';
import type { CheckContext } from '../environment/check-context.ts';
import { isManifest, readText } from '../environment/project-files.ts';
import { type ChangedLines, changedLines } from '../git/changed-lines.ts';
import type { Mirror } from '../git/mirror.ts';
import { type Definition, editedDefinitions } from './check-definitions.ts';

const PROSE = /\.(md|markdown|mdx|rst|adoc)$|(^|\/)(LICENSE|CHANGELOG|CHANGES|NEWS|README)([.-](txt|[A-Z]+))?$/;
const MANUAL = /^(\.\/)?(docs?|documentation)(\/[a-z\d*_-]+)*\/?$/;
const FIXTURES = [
  '**/{testdata,test-data,test_data,fixtures,__fixtures__,__snapshots__,__mocks__}/**',
  '**/*.{snap,snapshot,golden}',
];
/** Where runners look by default, though the `tests` globs do not. */
const CUSTOMARY_TESTS = ['test{,s,-*}.{js,mjs,cjs,ts,py,sh}', '**/tests.{py,rs}', '**/*.test-d.ts'];
/** A new file of these kinds changes how the old tests run. */
const isRunnerHook = matching(['**/conftest.py', '**/__mocks__/**']);
/** By custom a Rust file ends with its tests. */
const TEST_MODULE = /^#\[cfg\((?:all\()?test\b.*\n(?:#\[.*\n)*(?:pub )?mod \w+ \{/m;

export const isFixture: PathTest = matching(FIXTURES);

export function isProse(path: string): boolean {
  return PROSE.test(path);
}

/** For a path, folder or glob that a plan names. */
export function namesProse(pattern: string): boolean {
  return isProse(pattern) || MANUAL.test(pattern);
}

/** Tests, and the fixtures and snapshots that go with them. */
export function testPaths(config: Config): PathTest {
  const [isConfigured, isCustomary] = [matching(config.tests), matching([...FIXTURES, ...CUSTOMARY_TESTS])];
  return (path) => isConfigured(path) || isCustomary(path);
}

/** A source file whose own tests changed, with each side's tests on the other side's code. */
interface InlineTests {
  path: string;
  newTestsOnOldCode: string;
  /** Null where it had no tests. */
  oldTestsOnNewCode: string | null;
}

/** A change, taken apart into its code and what checks that code. */
export interface ChangeParts {
  base: string;
  head: string;
  paths: string[];
  /** New files that are not tests. */
  created: string[];
  lines: ChangedLines[];
  tests: ChangedFile[];
  inline: InlineTests[];
  definitions: Definition[];
  hasCode: boolean;
}

export async function readChange(
  { mirror, policy }: Pick<CheckContext, 'mirror' | 'policy'>,
  base: string,
  head: string,
): Promise<ChangeParts> {
  const [changed, lines] = await Promise.all([mirror.changedFiles(base, head), changedLines(mirror, base, head)]);
  const isTest = testPaths(policy.config);
  const others = lines.filter(({ path }) => !isTest(path));
  const definitions = await editedDefinitions({ mirror, commands: policy.commands, base, head, lines: others });
  const inline: InlineTests[] = [];
  for (const { path, status } of changed) {
    if (status !== 'modified' || !path.endsWith('.rs') || isTest(path)) continue;
    inline.push(...inlineTests(path, await readText(mirror, base, path), await readText(mirror, head, path)));
  }
  const defining = new Set(definitions.map(({ path }) => path));
  return {
    ...{ base, head, lines, inline, definitions },
    paths: changed.map(({ path }) => path),
    created: changed.filter(({ path, status }) => status === 'added' && !isTest(path)).map(({ path }) => path),
    tests: changed.filter(({ path }) => isTest(path)),
    hasCode: others.some(({ path }) => !isManifest(path) && !isProse(path) && !defining.has(path)),
  };
}

function inlineTests(path: string, before: string, after: string): InlineTests[] {
  const split = (text: string): [string, string] => {
    const at = TEST_MODULE.exec(text)?.index ?? text.length;
    return [text.slice(0, at), text.slice(at)];
  };
  const [[oldCode, oldTests], [newCode, newTests]] = [split(before), split(after)];
  if (oldTests === newTests || before === '' || after === '') return [];
  return [{ path, newTestsOnOldCode: oldCode + newTests, oldTestsOnNewCode: oldTests ? newCode + oldTests : null }];
}

async function commitWith(
  mirror: Mirror,
  { onto, from, paths, texts }: { onto: string; from: string; paths: string[]; texts: [string, string][] },
): Promise<string> {
  if (paths.length + texts.length === 0) return onto;
  const tree = await mirror.withPaths(onto, from, paths);
  return mirror.wrapTree(texts.length > 0 ? await mirror.withFiles(tree, Object.fromEntries(texts)) : tree, [onto]);
}

/** The base with the change's tests. With `prose`, an edit to a document is kept from passing for the code. */
export function redCommit(mirror: Mirror, change: ChangeParts, { prose }: { prose: boolean }): Promise<string> {
  const { base, head, paths, tests, inline, definitions, hasCode } = change;
  // To fail for want of a new test library would prove nothing. But without code, the manifest is the change.
  const tooling = hasCode && tests.length + inline.length > 0;
  return commitWith(mirror, {
    onto: base,
    from: head,
    paths: [
      ...tests.map(({ path }) => path),
      ...(tooling ? [...paths.filter(isManifest), ...definitions.map(({ path }) => path)] : []),
      ...(prose ? paths.filter(isProse) : []),
    ],
    texts: inline.map(({ path, newTestsOnOldCode }) => [path, newTestsOnOldCode]),
  });
}

/** The files whose edits can change what an old test says. */
export function editedOldTests({ tests, inline, lines }: ChangeParts): string[] {
  const takesOver = (path: string): boolean =>
    lines.some((file) => file.path === path && file.added.some(({ text }) => /^func (TestMain|init)\(/.test(text)));
  return [
    ...tests.filter(({ path, status }) => status !== 'added' || isRunnerHook(path) || takesOver(path)),
    ...inline.filter(({ oldTestsOnNewCode }) => oldTestsOnNewCode !== null),
  ].map(({ path }) => path);
}

/** The head with the base's tests, snapshots and test settings. Null where the change touches none of those. */
export async function oldTestsCommit(mirror: Mirror, change: ChangeParts): Promise<string | null> {
  const { base, head, tests, inline, definitions } = change;
  if (editedOldTests(change).length + definitions.length === 0) return null;
  const texts = [
    ...inline.map(({ path, oldTestsOnNewCode }) => [path, oldTestsOnNewCode]),
    ...definitions.map(({ path, restored }) => [path, restored]),
  ].filter((entry): entry is [string, string] => entry[1] !== null);
  return commitWith(mirror, {
    onto: head,
    from: base,
    paths: [...tests, ...definitions].map(({ path }) => path),
    texts,
  });
}
