import type { Reference } from '../../../schemas/issue-text.ts';
import type { Attachment } from '../../claude/prompts/prompt.ts';
import { readReferences } from '../../github/references.ts';
import { downloadScreenshots } from '../../github/screenshots.ts';
import { appOf } from '../services.ts';
import type { StepContext } from './step-context.ts';

interface Sources {
  images: Attachment[];
  references: Reference[];
  /** What could not be read. */
  notes: string[];
}

/** What the issue's text, and a maintainer's `words` about it, point to on GitHub. */
export async function loadSources(context: StepContext, words: string[]): Promise<Sources> {
  const { issue, repository } = context;
  const { snapshot, number } = issue;
  if (repository.kind !== 'github' || number === null) return { images: [], references: [], notes: [] };
  const client = appOf(context).client(repository);
  const texts = [...words, snapshot.title, snapshot.body, ...snapshot.comments.map(({ body }) => body)];
  const [shots, linked] = await Promise.all([
    downloadScreenshots(client, number, snapshot),
    readReferences(client, issue, texts),
  ]);
  return { images: shots.images, references: linked.references, notes: [...shots.notes, ...linked.notes] };
}
