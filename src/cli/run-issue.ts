import { resolve } from 'node:path';
import { InputError } from '../../schemas/errors.ts';
import type { Snapshot } from '../../schemas/issue-text.ts';
import type { Plan } from '../../schemas/plan.ts';
import { diskSource } from '../commands/local-files.ts';
import { findLocalRepository } from '../git/local-repository.ts';
import { draftFromText } from '../intake/draft.ts';
import { readPlanFile, unfinishedPlan } from '../plan-files/read-plan-file.ts';
import { shellWord } from '../render/terminal-commands.ts';
import { resultJson } from '../render/terminal-run.ts';
import { readSettings } from '../settings/read-settings.ts';
import { reportJson } from '../workflows/report-text.ts';
import type { Choice } from '../workflows/workflow.ts';
import { exitCodeOf, follow, summaryOf } from './follow.ts';
import { type Session, withSession } from './session.ts';

const ISSUE_URL = /^https?:\/\/\S+\/issues\/\d+\S*$/;

export interface RunOptions {
  repo: string;
  plan?: string;
  resume?: string | true;
  yes?: boolean;
  json?: boolean;
}

export function snapshotOf(body: string, title = draftFromText(body).title): Snapshot {
  return { title, body, author: 'operator', labels: [], comments: [], blockedBy: [], unreviewed: false };
}

async function readPlan({ terminal }: Session, path: string): Promise<Plan> {
  const reading = await readPlanFile(diskSource(), path);
  for (const warning of reading.warnings) terminal.warn(`Warning: ${warning}`);
  if (reading.kind !== 'issues') return unfinishedPlan(reading, path);
  throw new InputError(`${path} holds issues, not a plan. Register them: swell issue import ${shellWord(path)}`);
}

async function start(session: Session, text: string, options: RunOptions): Promise<{ id: string }> {
  const repo = resolve(options.repo);
  if (options.resume) {
    if (text || options.plan)
      throw new InputError('`--resume` continues a stored run, so it takes no text and no plan.');
    return session.client.call('run.resume', { repo, id: options.resume === true ? undefined : options.resume });
  }
  if (!text && !options.plan)
    throw new InputError('Say what to do: swell run "text", an issue\'s URL, or --plan PATH.');
  const settings = readSettings();
  const plan = options.plan ? await readPlan(session, options.plan) : null;
  // Said before the database is opened, which takes seconds.
  await findLocalRepository(repo, settings.systemEnv);
  const url = ISSUE_URL.test(text) ? text : null;
  const snapshot = url
    ? await (await import('../github/personal.ts')).readIssueByUrl(settings, url)
    : snapshotOf(text || plan?.summary || plan?.tasks[0]?.title || '');
  return session.client.call('run.start', { repo, snapshot, url, plan, auto: options.yes });
}

/** Follows an issue to its end at the terminal, and gives the exit code. */
export async function seeThrough(
  session: Session,
  id: string,
  yes: boolean | undefined,
  choice?: Choice,
): Promise<number> {
  const progress = await follow(session, id, { prompts: true, yes, choice });
  const { issue, spend } = progress;
  const { terminal, display } = session;
  const report = issue.workflowReport && reportJson(issue.workflowReport);
  terminal.say(summaryOf(progress, display.elapsedMs));
  if (terminal.json) terminal.result(resultJson(issue, spend, report), '');
  return exitCodeOf(issue);
}

export function run(words: string[], options: RunOptions): Promise<number> {
  return withSession({ json: options.json, yes: options.yes, local: true }, async (session) => {
    const { id } = await start(session, words.join(' ').trim(), options);
    return seeThrough(session, id, options.yes);
  });
}
