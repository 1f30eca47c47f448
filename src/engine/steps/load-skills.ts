import type { Skill } from '../../claude/prompts/prompt-context.ts';
import type { Mirror } from '../../git/mirror.ts';
import { purposeOf } from '../../intake/guidelines.ts';
import { shorten } from '../../intake/shorten.ts';
import { readGuideline } from './load-guidelines.ts';
import { loadLinkedFiles } from './load-linked-files.ts';

const MOST_SKILLS = 40;
const PURPOSE_CHARS = 1000;
const SKILL = /^\.claude\/skills\/(?<name>[^/]+)\/SKILL\.md$/;

/** The skills of the commit, as text. Claude Code's own loader would also run their hooks and inline commands. */
export async function loadSkills(mirror: Mirror, commit: string): Promise<Skill[]> {
  const names = [...(await loadLinkedFiles(mirror, commit)).keys()].flatMap(
    (path) => SKILL.exec(path)?.groups?.name ?? [],
  );
  const skills = names.slice(0, MOST_SKILLS).map(async (name) => {
    const text = await readGuideline(mirror, commit, `.claude/skills/${name}/SKILL.md`);
    const purpose = text && purposeOf(text);
    return text && purpose ? { name, purpose: shorten(purpose, PURPOSE_CHARS), text } : [];
  });
  return (await Promise.all(skills)).flat();
}
