import type { Flag } from '../../schemas/evidence.ts';
import { type ChangeParts, isFixture, isProse } from './change-parts.ts';

const LONGEST_LINE = 2000;
/** No run shows a suppression, since hiding from runs is its purpose. */
const SUPPRESSION = new RegExp(
  [
    /(?:\/\/|\/\*+)\s*(?:@ts-(?:ignore|nocheck|expect-error)|(?:es|ox|ts|style)lint[-:]disable|biome-ignore|deno-lint-ignore)/,
    /(?:\/\/|\/\*+)\s*(?:(?:istanbul|[cv]8) ignore|node:coverage (?:disable|ignore)|nolint|lint:(?:file-)?ignore|#nosec|@phpstan-ignore)/,
    /#\s*(?:(?:ruff: |flake8: )?noqa|(?:type|pyright|mypy|ty): ?ignore|pyre-(?:ignore|fixme)|pylint: ?(?:disable|skip)|pragma: no cover|nosec)/,
    /#\s*(?:rubocop:disable|shellcheck disable|pragma (?:warning ?\(? ?disable|(?:gcc|clang) diagnostic ignored))/,
    /#!?\[(?:cfg_attr\(.*, ?)?(?:allow|expect)\(|@(?:file:)?Suppress(?:Warnings|FBWarnings|Lint)?\(/,
  ]
    .map(({ source }) => source)
    .join('|'),
  'i',
);

function marker(line: string): string | undefined {
  return SUPPRESSION.exec(line.slice(0, LONGEST_LINE))?.[0].replace(/\s/g, '');
}

/** The first new suppression of a linter, a type checker or coverage in each file. One that only moved is not new. */
export function newSuppressions({ lines, tests }: ChangeParts): Flag[] {
  const testFiles = new Set(tests.map(({ path }) => path));
  const removed = lines.flatMap((file) => file.removed.flatMap((line) => marker(line) ?? []));
  return lines.flatMap(({ path, added }): Flag[] => {
    if (isProse(path) || isFixture(path)) return [];
    const [first] = added.filter(({ text }) => {
      const found = marker(text);
      // In a test, this one asserts that the types refuse something.
      if (!found || (testFiles.has(path) && found.includes('expect-error'))) return false;
      const moved = removed.indexOf(found);
      if (moved >= 0) removed.splice(moved, 1);
      return moved < 0;
    });
    return first ? [{ kind: 'suppression', path, detail: `line ${first.number}: ${first.text.trim()}` }] : [];
  });
}
