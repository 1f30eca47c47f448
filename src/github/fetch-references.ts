import { InputError } from '../../schemas/errors.ts';
import { decodeText } from '../intake/decode.ts';
import { namedIssues } from '../intake/issue-dependencies.ts';
import type { Wanted } from '../intake/references.ts';
import { asRendered } from '../intake/rendered-text.ts';
import type { SiteApi } from './client.ts';
import { download, isGitHubs } from './download.ts';
import { listComments } from './issue-comments.ts';
import { readIssue } from './issues-api.ts';
import { unmarked } from './once-marker.ts';
import type { MaintainerCheck } from './permissions.ts';

const ATTACHED_FILE =
  /https?:\/\/[^\s/]+\/(?:user-attachments|[\w.-]+\/[\w.-]+)\/files\/\d+\/[^\s)>\]"']*[^\s)>\]"'.,;]/g;
const NOT_TEXT = /\.(?:zip|t?gz|pdf|docx?|xls[xm]?|pptx?|f?od[tspgf]|rtf|dmp|mp[34]|wav|bmp|tiff?)$/i;

async function issueText(client: SiteApi, number: number, isMaintainer: MaintainerCheck): Promise<string> {
  const issue = await readIssue(client, number);
  if (!issue) throw new InputError('this repository has no such issue or pull request');
  const parts = [`${issue.title} (${issue.open ? 'open' : 'closed'}, by ${issue.author})`, unmarked(issue.body)];
  for (const { author, body, isBot } of await listComments(client, number)) {
    if (!isBot && (author === issue.author || (await isMaintainer(author))))
      parts.push(`### Comment by ${author}`, body);
  }
  // Each by itself, so that an open HTML comment in one cannot hide the next.
  return parts.map(asRendered).join('\n\n');
}

async function fileText(client: SiteApi, url: string): Promise<string> {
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

/** The issues and pull requests that the texts name, without bystanders' comments. `own` is the texts' own issue. */
export function linkedIssues(
  client: SiteApi,
  texts: string[],
  own: number | null,
  isMaintainer: MaintainerCheck,
): Wanted[] {
  return namedIssues(texts, client.repository.htmlUrl)
    .numbers.filter((number) => number !== own)
    .map((number) => ({ name: `#${number}`, read: () => issueText(client, number, isMaintainer) }));
}

export function attachedFiles(client: SiteApi, texts: string[]): Wanted[] {
  return [...new Set(texts.flatMap((text) => text.match(ATTACHED_FILE) ?? []))]
    .filter((url) => isGitHubs(url, client))
    .map((url) => ({
      name: `The attachment ${url.replace(/.*\//, '').slice(0, 100)}`,
      read: () => fileText(client, url),
    }));
}
