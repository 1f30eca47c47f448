import fc from 'fast-check';
import { expect, test } from 'vitest';
import { matchesAny, pathsOverlap } from '../../src/domain/paths.ts';

test.each([
  ['src/a.ts', './src//a.ts', true],
  ['src/a.ts', 'src/b.ts', false],
  ['a', 'a/b', true],
  ['a', 'ab', false],
  ['src/', 'src/deep/a.ts', true],
  ['.', 'a.ts', true],
  ['src/**', 'src/.env', true],
  ['src/**', 'test/**', false],
  ['src/*.ts', 'src/lib/a.ts', false],
  ['src/*.ts', 'src/a*', true],
  ['src/**/*.ts', 'src/**/*.css', false],
  ['**/*.test.ts', 'src', true],
  ['**/*.test.ts', 'src/a.ts', false],
  ['**/test/**', 'src/a.ts', false],
  ['{src/a,lib}/*.ts', 'src/a/x.ts', true],
  ['app/[id]/page.tsx', 'app/[id]/page.tsx', true],
  ['app/[id]/**', 'app/[id]/page.tsx', true],
  ['app/(shop)/**', 'app/(shop)/page.tsx', true],
])('%s against %s overlaps: %s', (a, b, overlaps) => {
  expect([pathsOverlap(a, b), pathsOverlap(b, a)]).toEqual([overlaps, overlaps]);
});

test.each([
  ['.github/workflows/ci.yml', ['.github/**'], true],
  ['config/.secret', ['**/*'], true],
  ['docs/a/b.md', ['docs'], true],
  ['docs/a/b.md', ['docs/*'], true],
  ['pkg/a/dist/x.js', ['pkg/*/dist/'], true],
  ['docs2/a.md', ['docs/'], false],
  ['app/[id]/page.tsx', ['app/[id]/page.tsx'], true],
  ['app/(shop)/[id]/page.tsx', ['app/(shop)/[id]/*.tsx'], true],
  ['.github/README.md', ['.github/**', '!**/*.md'], false],
  ['src/a.ts', ['.github/**', '!**/*.md'], false],
  ['a.ts', [''], false],
  ['a.ts', ['.'], true],
  ['docs/a.md', ['/docs/'], true],
  ['src/lib/a.ts', ['src/*.ts'], false],
])('%s matches %j: %s', (path, globs, matches) => {
  expect(matchesAny(path, globs)).toBe(matches);
});

test('two globs that match one file overlap', () => {
  const folders = fc.array(fc.constantFrom('a', 'b', '.c'), { maxLength: 3 });
  const styles = fc.array(fc.nat(4), { minLength: 4, maxLength: 4 });
  const blur = (names: string[], style: number[]) =>
    names.map((name, i) => [name, '*', '**', `*${name.slice(-1)}`, `{${name},z}`][style[i]!]).join('/');
  fc.assert(
    fc.property(folders, styles, styles, (path, first, second) => {
      const names = [...path, 'x.ts'];
      expect(pathsOverlap(blur(names, first), blur(names, second))).toBe(true);
    }),
    { seed: 1, numRuns: 500 },
  );
});
