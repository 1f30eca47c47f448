import { InputError, isTransient } from '../../schemas/errors.ts';
import type { Reference } from '../../schemas/issue-text.ts';
import { cleanForPrompt } from '../intake/clean-text.ts';
import { decodeText } from '../intake/decode.ts';
import { namedNumbers } from '../intake/issue-dependencies.ts';
import type { RepositoryClient } from './client.ts';
import { listComments } from './comments.ts';
import { download, isGitHubs } from './download.ts';
import { readIssue } from './issues.ts';
import { unmarked } from './markers.ts';
import { type MaintainerCheck, maintainerCheck } from './permissions.ts';

const MOST_OF_A_KIND = 5;
const REFERENCE_CHARS = 30_000;
const ATTACHED_FILE =
  /https?:\/\/[^\s/]+\/(?:user-attachments|[\w.-]+\/[\w.-]+)\/files\/\d+\/[^\s)>\]"']*[^\s)>\]"'.,;]/g;
const NOT_TEXT = /\.(?:zip|t?gz|pdf|docx?|xls[xm]?|pptx?|f?od[tspgf]|rtf|dmp|mp[34]|wav|bmp|tiff?)$/i;

interface Wanted {
  name: string;
  read(): Promise<string>;
}

async function issueText(client: RepositoryClient, number: number, isMaintainer: MaintainerCheck): Promise<string> {
  const issue = await readIssue(client, number);
  if (!issue) throw new InputError('this repository has no such issue or pull request');
  const parts = [`${issue.title} (${issue.open ? 'open' : 'closed'}, by ${issue.author})`, unmarked(issue.body)];
  for (const { author, body, isBot } of await listComments(client, number)) {
    if (!isBot && (author === issue.author || (await isMaintainer(author))))
      parts.push(`### Comment by ${author}`, body);
  }
  // Each by itself, so that an open HTML comment in one cannot hide the next.
  return parts.map(cleanForPrompt).join('\n\n');
}

async function fileText(client: RepositoryClient, url: string): Promise<string> {
  if (NOT_TEXT.test(url)) throw new InputError('it is not a text file');
  const bytes = await download(url, client).catch((error: unknown) => {
    const why = error instanceof InputError ? error.message : 'its download failed';
    throw new InputError(`${why}. GitHub does not give an App the files of a private repository, so paste the text`);
  });
  try {
    return decodeText(bytes, 'it');
  } catch {
    throw new InputError('it is not a text file');
  }
}

/** A log says the most at its start and at its end. */
function bothEnds(text: string): string {
  const half = REFERENCE_CHARS / 2;
  return `${text.slice(0, half)}\n[${text.length - REFERENCE_CHARS} characters are left out]\n${text.slice(-half)}`;
}

/**
 * The issues, pull requests and text attachments that the texts point to, without bystanders' comments. Whatever is
 * not read in full gets a note. `own` is the issue that the texts belong to.
 */
export async function readReferences(
  client: RepositoryClient,
  own: { number: number | null; url: string | null },
  texts: string[],
): Promise<{ references: Reference[]; notes: string[] }> {
  const visible = texts.map(cleanForPrompt);
  const numbers = namedNumbers(visible, own.url).filter((number) => number !== own.number);
  const isMaintainer = maintainerCheck(client);
  const issues = numbers
    .filter(Boolean)
    .map((number) => ({ name: `#${number}`, read: () => issueText(client, number, isMaintainer) }));
  const urls = [...new Set(visible.flatMap((text) => text.match(ATTACHED_FILE) ?? []))].filter((url) =>
    isGitHubs(url, client),
  );
  const files = urls.map((url) => ({
    name: `The attachment ${url.replace(/.*\//, '').slice(0, 100)}`,
    read: () => fileText(client, url),
  }));

  const take = async ({ name, read }: Wanted, index: number): Promise<{ reference?: Reference; note?: string }> => {
    if (index >= MOST_OF_A_KIND) return { note: `${name} was not read: only the first ${MOST_OF_A_KIND} are.` };
    try {
      const text = await read();
      if (text.length <= REFERENCE_CHARS) return { reference: { name, text } };
      return {
        reference: { name, text: bothEnds(text) },
        note: `${name} is long, so only its start and its end were read.`,
      };
    } catch (error) {
      if (isTransient(error) || !(error instanceof InputError)) throw error;
      return { note: `${name} was not read: ${error.message.replace(/\.$/, '')}.` };
    }
  };
  const taken = await Promise.all([issues, files].flatMap((kind) => kind.slice(0, 4 * MOST_OF_A_KIND).map(take)));
  const foreign = numbers.includes(0) ? ['Issues and pull requests of other repositories were not read.'] : [];
  return {
    references: taken.flatMap(({ reference }) => reference ?? []),
    notes: [...taken.flatMap(({ note }) => note ?? []), ...foreign],
  };
}
