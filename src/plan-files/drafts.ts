import { InputError } from '../../schemas/errors.ts';
import type { IssueDraft } from '../../schemas/issue-text.ts';
import { quoted, unique } from './fields.ts';
import type { IssuesContent, Warn } from './reading.ts';
import { referenceResolver } from './references.ts';

export interface PlacedDraft {
  draft: IssueDraft;
  place: string;
}

/** The last step of every issue reader: ids are unique, and dependencies name drafts that are there. */
export function assembleDrafts(path: string, entries: PlacedDraft[], warn: Warn): IssuesContent {
  if (entries.length === 0) throw new InputError(`${path}: no issues found. Add at least one, with a title.`);
  const byId = new Map<string, PlacedDraft>();
  for (const entry of entries) {
    const { id, title } = entry.draft;
    const earlier = byId.get(id);
    if (earlier && earlier.draft.title !== title) {
      throw new InputError(`${entry.place}: the id ${quoted(id)} is also used at ${earlier.place}. Rename one.`);
    }
    if (earlier) warn(`${entry.place}: ${quoted(id)} is listed again; this later entry is taken.`);
    byId.set(id, entry);
  }
  const resolve = referenceResolver([...byId.keys()]);
  const issues = [...byId.values()].map(({ draft, place }) => {
    const needs = draft.depends_on.map(resolve);
    for (const id of unique(needs.flatMap(({ unknown }) => unknown))) {
      warn(`${place}: ${quoted(draft.id)} depends on ${quoted(id)}, which is not in ${path}; that is dropped.`);
    }
    return { ...draft, depends_on: unique(needs.flatMap(({ found }) => found)).filter((id) => id !== draft.id) };
  });
  return { kind: 'issues', issues };
}

/** An id for an item that has none. It stays the same when the items are put in another order. */
export function idFromTitle(title: string): string {
  return (title.toLowerCase().match(/[\p{L}\p{N}+#]+/gu) ?? [title]).join('-');
}
