import { messageOf } from '../../../schemas/errors.ts';
import type { CheckedCase } from '../../../schemas/eval.ts';
import type { Settings } from '../../../schemas/settings.ts';
import type { Terminal } from '../../commands/terminal.ts';
import { originApi } from '../../engine/origin-api.ts';
import type { Api } from '../../github/client.ts';
import { type GitHubIssue, readIssue } from '../../github/issues-api.ts';

type Task = Pick<CheckedCase, 'issue' | 'source' | 'url'>;

const CLOSING =
  /\b(?:clos(?:e[sd]?)|fix(?:e[sd])?|resolve[sd]?):?\s+(?:(?<name>[\w.-]+\/[\w.-]+)?#|https?:\/\/[^\s/]+\/(?<linked>[\w.-]+\/[\w.-]+)\/issues\/)(?<number>\d{1,9})\b/gi;
/** As GitHub words a squash and a merge. */
const PULL = /\(#(\d{1,9})\)\s*$|^Merge pull request #(\d{1,9})\b/;
const TRAILER = /^(?:[\w-]+-by|Change-Id):.*\n?/gim;

/** The issues of the repository `own` that the text says it closes. */
export function closedIssues(text: string, own: string): number[] {
  return [...text.matchAll(CLOSING)].flatMap(({ groups = {} }) => {
    return (groups.name ?? groups.linked ?? own).toLowerCase() === own.toLowerCase() ? Number(groups.number) : [];
  });
}

function isPull({ url }: GitHubIssue): boolean {
  return /\/pull\/\d+$/.test(url);
}

async function findClosed(api: Api, text: string): Promise<GitHubIssue | null> {
  const [number] = closedIssues(text, `${api.repo.owner}/${api.repo.repo}`);
  const issue = number === undefined ? null : await readIssue(api, number);
  return issue && !isPull(issue) ? issue : null;
}

/** A pull request's own text describes the fix, so it only leads to the issue. */
async function findLinkedIssue(api: Api, messages: string[]): Promise<GitHubIssue | null> {
  const direct = await findClosed(api, messages.join('\n'));
  const [, squashed, merged] = PULL.exec(messages[0]?.split('\n', 1)[0] ?? '') ?? [];
  if (direct || !(squashed ?? merged)) return direct;
  const named = await readIssue(api, Number(squashed ?? merged));
  return named && isPull(named) ? findClosed(api, named.body) : named;
}

/** Gives the function that finds a fix's task: the issue that it closed, without its comments, or else its messages. */
export async function openTaskReader(
  settings: Settings,
  repo: string,
  terminal: Pick<Terminal, 'warn'>,
): Promise<(messages: string[], mergeMessage: string | null) => Promise<Task | null>> {
  let api = await originApi(settings, repo);
  return async (messages, mergeMessage) => {
    try {
      const linked = api && (await findLinkedIssue(api, mergeMessage ? [mergeMessage, ...messages] : messages));
      if (linked) return { issue: `${linked.title}\n\n${linked.body}`.trim(), source: 'issue', url: linked.url };
    } catch (error) {
      api = null;
      const fix = 'For a private repository or a higher rate limit, set GITHUB_TOKEN.';
      terminal.warn(`GitHub gives no issues, so further tasks come from commit messages. ${messageOf(error)} ${fix}`);
    }
    const texts = messages.map((message) => message.replaceAll('\r\n', '\n').replace(TRAILER, '').trim());
    const issue = texts.join('\n\n').trim();
    return issue ? { issue, source: 'commit', url: null } : null;
  };
}
