import { z } from 'zod';
import { InputError } from '../../schemas/errors.ts';
import { type Repository, type RepositoryNote, repositoryName } from '../../schemas/repository.ts';
import { noticeLocalMerges } from '../engine/local-merges.ts';
import { count } from '../render/layout.ts';
import { spelledOut } from '../render/text.ts';
import { deleteNotes, loadNotes } from '../store/notes.ts';
import { type CommandContext, defineCommand } from './command.ts';
import { RepoOrHere } from './input-fields.ts';
import { isoTime } from './issue-json.ts';
import { loadScope } from './lookup.ts';

type Listed = Omit<RepositoryNote, 'at'> & { repository: string; at: string };

function noteText({ id, kind, repository, pull, issue, text }: Listed): string {
  return spelledOut(`${id}  ${kind}, from ${pull === null ? issue : `${repository}#${pull}`}\n          ${text}`);
}

async function currentNotes(context: CommandContext, repository: Repository): Promise<RepositoryNote[]> {
  if (repository.kind === 'local') await noticeLocalMerges(context, repository);
  return loadNotes(context.store.db, repository.id);
}

export const listNotes = defineCommand({
  summary: 'Show what agents are told from earlier merged work on a repository',
  permission: 'read',
  input: z.strictObject({ repo: RepoOrHere }),
  async run(context, { repo }): Promise<{ notes: Listed[] }> {
    const notes: Listed[] = [];
    for (const repository of await loadScope(context, repo)) {
      const stored = await currentNotes(context, repository);
      notes.push(...stored.map((note) => ({ ...note, repository: repositoryName(repository), at: isoTime(note.at) })));
    }
    return { notes };
  },
  cli: {
    text: ({ notes }) =>
      notes.map(noteText).join('\n') || 'There are no notes. They come from work that you have merged.',
  },
});

export const forgetNotes = defineCommand({
  summary: "Erase one of a repository's notes, or all",
  permission: 'write',
  input: z.strictObject({
    note: z.string().trim().min(1).optional().describe("The note's id"),
    all: z.boolean().default(false).describe('Every note of the repository'),
    repo: RepoOrHere,
  }),
  async run(context, { note, all, repo }): Promise<{ forgotten: string[] }> {
    if (Boolean(note) === all) throw new InputError("Give either one note's id or --all.");
    const forgotten: string[] = [];
    for (const repository of await loadScope(context, repo)) {
      const chosen = (await currentNotes(context, repository)).filter(({ id }) => all || id === note);
      await deleteNotes(context.store.db, repository.id, chosen);
      forgotten.push(...chosen.map(({ id }) => id));
    }
    if (note && forgotten.length === 0)
      throw new InputError(`There is no note ${note}. \`swell notes list\` shows them.`);
    return { forgotten };
  },
  cli: { operands: ['note'], text: ({ forgotten }) => `Erased ${count(forgotten.length, 'note')}.` },
});
