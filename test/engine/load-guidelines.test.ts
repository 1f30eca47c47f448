import { expect, test } from 'vitest';
import { loadGuidelines } from '../../src/engine/steps/load-guidelines.ts';
import { project } from '../git/support.ts';

const FILES = {
  'CLAUDE.md':
    '\ufeffSee @docs/style.md.\r\n\r\nNot `@docs/code.md`, ada@docs/mail.md, @../outside.md or @/etc/passwd\r\n',
  'docs/style.md': 'Be brief. @deeper.md and @../CLAUDE.md\n',
  'docs/deeper.md': 'Deeper\n',
  'docs/code.md': 'In code\n',
  'docs/mail.md': 'An address\n',
  '.claude/CLAUDE.md': 'Hidden\n',
  '.claude/rules/always.md': 'Always\n',
  '.claude/rules/server/api.md': '---\npaths:\n  - "server/**/*.go"\n---\nFor the server\n',
  'web/CLAUDE.md': 'For the web\n',
  'server/AGENTS.md': 'For servers\n',
};
const EVERYWHERE = ['CLAUDE.md', 'docs/style.md', 'docs/deeper.md', '.claude/CLAUDE.md', '.claude/rules/always.md'];

test('imports and rules come along, and the guidelines of a folder go to the work that reaches it', async () => {
  const { mirror, base } = await project(FILES);
  const paths = async (reach: string[] | null, globs = ['CLAUDE.md', 'AGENTS.md']) =>
    (await loadGuidelines(mirror, base, globs, reach)).map(({ path }) => path);

  expect(await paths(['web/app.ts'])).toEqual([...EVERYWHERE, 'web/CLAUDE.md']);
  expect(await paths(['server/a/main.go'])).toEqual([...EVERYWHERE, '.claude/rules/server/api.md', 'server/AGENTS.md']);
  expect(await paths(null)).toHaveLength(EVERYWHERE.length + 3);
  expect(await paths(null, [])).toEqual([]);
});
