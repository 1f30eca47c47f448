import { InputError, messageOf } from '../../../schemas/errors.ts';
import type { Reference } from '../../../schemas/issue-text.ts';
import type { Attachment } from '../../claude/prompts/prompt.ts';
import type { SiteApi } from '../../github/client.ts';
import { attachedFiles, linkedIssues } from '../../github/fetch-references.ts';
import { type MaintainerCheck, maintainerCheck } from '../../github/permissions.ts';
import { personalMaintainerCheck } from '../../github/personal.ts';
import { downloadScreenshots } from '../../github/screenshots.ts';
import { cleanForPrompt } from '../../intake/clean-text.ts';
import { namedIssues } from '../../intake/issue-dependencies.ts';
import { readReferences, unreadNote, type Wanted } from '../../intake/references.ts';
import { findIssue } from '../../store/issue-documents.ts';
import { operatorApi, originApi } from '../origin-api.ts';
import { appOf } from '../services.ts';
import type { StepContext } from './step-context.ts';

const ISSUE_URL = /^https?:\/\/[^/]+\/(?<owner>[\w.-]+)\/(?<name>[\w.-]+)\/issues\/(?<number>\d+)/;
const ELSEWHERE = "Swell reads only the issue's own repository";

interface Sources {
  images: Attachment[];
  references: Reference[];
  /** What could not be read. */
  notes: string[];
}

/** Where on GitHub the issue's links lead. `number` is its own there. */
interface Home {
  client: SiteApi;
  number: number | null;
  isMaintainer: MaintainerCheck;
}

async function fromGitHub(
  { issue }: StepContext,
  { client, number, isMaintainer }: Home,
  texts: string[],
): Promise<Sources> {
  const [shots, linked] = await Promise.all([
    number === null ? { images: [], notes: [] } : downloadScreenshots(client, number, issue.snapshot),
    readReferences([linkedIssues(client, texts, number, isMaintainer), attachedFiles(client, texts)]),
  ]);
  const foreign = unreadNote(namedIssues(texts, client.repository.htmlUrl).foreign, ELSEWHERE);
  return { images: shots.images, references: linked.references, notes: [...shots.notes, ...linked.notes, ...foreign] };
}

/** A local issue belongs to the repository that it was read from, or else to its folder's `origin`. */
async function forLocalIssue(context: StepContext, folder: string, texts: string[]): Promise<Sources> {
  const { issue, settings } = context;
  const { numbers, foreign } = namedIssues(texts, null);
  const names = [...numbers.map((number) => `#${number}`), ...foreign];
  const nothing = (notes: string[]): Sources => ({ images: [], references: [], notes });
  if (names.length === 0 && !texts.some((text) => /https?:\/\//.test(text))) return nothing([]);
  const { owner, name, number } = ISSUE_URL.exec(issue.url ?? '')?.groups ?? {};
  const client = owner && name ? await operatorApi(settings, owner, name) : await originApi(settings, folder);
  if (!client) return nothing(unreadNote(names, 'this repository has no `origin` on GitHub'));
  const home = {
    client,
    number: number ? Number(number) : null,
    isMaintainer: personalMaintainerCheck(settings, client),
  };
  // Local work must go on without a network.
  return fromGitHub(context, home, texts).catch((error: unknown) => {
    const why = `GitHub did not answer (${messageOf(error).replace(/\.$/, '')})`;
    return nothing(unreadNote(names.length > 0 ? names : ['What the issue links to'], why));
  });
}

/** The other issues that Swell keeps for the same folder. */
function storedIssues({ issue, store }: StepContext, texts: string[]): Wanted[] {
  const read = async (id: string): Promise<string> => {
    const other = await findIssue(store.db, id);
    if (other?.repositoryId !== issue.repositoryId) throw new InputError('this repository has no such issue');
    const { snapshot, state, conclusion, execution } = other;
    const outcome = conclusion ? `Conclusion: ${conclusion.text}` : execution && `Plan: ${execution.plan.summary}`;
    return [`${snapshot.title} (${state})`, snapshot.body, outcome ?? ''].map(cleanForPrompt).join('\n\n').trim();
  };
  return namedIssues(texts, null).ids.flatMap((id) => (id === issue.id ? [] : { name: id, read: () => read(id) }));
}

/** What the issue's text, and a maintainer's `words` about it, point to. */
export async function loadSources(context: StepContext, words: string[]): Promise<Sources> {
  const { issue, repository } = context;
  const { title, body, comments } = issue.snapshot;
  const texts = [...words, title, body, ...comments.map((comment) => comment.body)].map(cleanForPrompt);
  if (repository.kind === 'github') {
    const client = appOf(context).client(repository);
    return fromGitHub(context, { client, number: issue.number, isMaintainer: maintainerCheck(client) }, texts);
  }
  const [linked, stored] = await Promise.all([
    forLocalIssue(context, repository.path, texts),
    readReferences([storedIssues(context, texts)]),
  ]);
  return {
    ...linked,
    references: [...stored.references, ...linked.references],
    notes: [...stored.notes, ...linked.notes],
  };
}
