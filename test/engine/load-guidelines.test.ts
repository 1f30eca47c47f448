import { expect, test } from 'vitest';
import { loadGuidelines } from '../../src/engine/steps/load-guidelines.ts';
import { loadSkills } from '../../src/engine/steps/load-skills.ts';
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

test('links to files and to folders are followed within the repository', async () => {
  const { mirror, base } = await project({
    'CLAUDE.md': { link: 'ai/main.md' },
    'AGENTS.md': { link: 'CLAUDE.md' },
    'ai/main.md': 'Main. @near.md @shared/far.md',
    'ai/near.md': 'Near',
    shared: { link: 'ai/deep/' },
    'ai/deep/far.md': 'Far',
    '.claude': { link: 'ai/claude' },
    'ai/claude/rules/team': { link: '../../team' },
    'ai/claude/rules/out.md': { link: '../../../../outside.md' },
    'ai/claude/rules/loop': { link: '..' },
    'ai/claude/skills': { link: '../skills' },
    'ai/team/tabs.md': 'Tabs',
    'ai/skills/release/SKILL.md': '---\ndescription: Releasing\n---\nTag it',
  });
  const texts = (await loadGuidelines(mirror, base, ['CLAUDE.md', 'AGENTS.md'], null)).map(({ text }) => text);
  expect(texts).toEqual(expect.arrayContaining(['Near', 'Far', 'Tabs']));
  expect(texts.filter((text) => text.startsWith('Main.'))).toHaveLength(1);
  expect(await loadSkills(mirror, base)).toMatchObject([{ name: 'release', purpose: 'Releasing' }]);
});

test("a project's own rules hold within it, and a file that is too large is named", async () => {
  const { mirror, base } = await project({
    'CLAUDE.md': 'word '.repeat(60_000),
    'web/.claude/rules/css.md': '--- \npaths: styles/*.css \n--- \nNo ids',
  });
  const load = (path: string) => loadGuidelines(mirror, base, ['CLAUDE.md'], [path]);
  const large = { path: 'CLAUDE.md', text: expect.stringContaining('Read it in your checkout') };
  for (const path of ['styles/a.css', 'web/app.ts']) expect(await load(path)).toEqual([large]);
  expect(await load('web/styles/a.css')).toMatchObject([large, { path: 'web/.claude/rules/css.md' }]);
});
