import { existsSync } from 'node:fs';
import { mkdir, readFile, realpath, writeFile } from 'node:fs/promises';
import { dirname, join, sep } from 'node:path';
import { setTimeout as delay } from 'node:timers/promises';
import { z } from 'zod';
import { InputError } from '../../schemas/errors.ts';
import type { InitResult, Proof } from '../../schemas/init.ts';
import { type Issue, IssueState } from '../../schemas/issue.ts';
import { CONFIG_PATHS, readConfigFile, readPolicy } from '../engine/policy.ts';
import { openMirror } from '../engine/services.ts';
import { findLocalRepository } from '../git/local-repository.ts';
import { bareSnapshot } from '../github/snapshot.ts';
import { firstLine, readArguments } from '../intake/command-arguments.ts';
import { parseConfig } from '../intake/parse-config.ts';
import { configWith } from '../render/config-file.ts';
import { NO_SANDBOX, NOTHING_FOUND, proofText, UP_TO_DATE } from '../render/init-text.ts';
import { dollars, usd } from '../render/layout.ts';
import { loadSpend } from '../store/agent-runs.ts';
import { registerIssue } from '../store/dispatch.ts';
import { issuesInStates } from '../store/issue-documents.ts';
import { type CommandContext, defineCommand, OPERATOR } from './command.ts';
import { Folder } from './environment.ts';
import { issueSlash, loadSnapshot } from './issue-command.ts';
import { issueById, localRepository, sendAsOperator } from './lookup.ts';
import { patience } from './patience.ts';
import { EXIT, type Terminal, typed } from './terminal.ts';

const LOOK_MS = 300;
const TITLE = "Find the repository's commands";

interface Found extends InitResult {
  id: string;
  cost_usd: number;
  /** Why the work stopped before it had a result. */
  stopped: { reason: string; failed: boolean } | null;
  /** The configuration file in the last commit, in base64. */
  committed: string | null;
}

interface Ending {
  status: 'written' | 'unchanged' | 'offered' | 'nothing-found' | 'needs-agreement' | 'paused' | 'failed';
  message: string;
  file?: { path: string; text: string; backup: string | null };
}

const EXIT_CODES: Record<Ending['status'], number> = {
  written: EXIT.done,
  unchanged: EXIT.done,
  offered: EXIT.waiting,
  'needs-agreement': EXIT.waiting,
  paused: EXIT.waiting,
  'nothing-found': EXIT.failed,
  failed: EXIT.failed,
};

/** The configuration as the working tree has it. */
async function readWorkingFile(repo: string): Promise<{ path: string; bytes: Buffer | null }> {
  if (!existsSync(join(repo, '.git'))) throw new InputError(`${repo} has no working tree. Run this in a clone of it.`);
  const path = CONFIG_PATHS.find((candidate) => existsSync(join(repo, candidate))) ?? CONFIG_PATHS[0];
  const file = join(repo, path);
  const nearest = [file, dirname(file)].find((candidate) => existsSync(candidate));
  if (nearest && !(await realpath(nearest)).startsWith(repo + sep)) {
    throw new InputError(`${path} is behind a link that leads out of the repository. Put a plain file there.`);
  }
  return { path, bytes: nearest === file ? await readFile(file) : null };
}

async function offer(terminal: Terminal, repo: string, proof: Proof, found: Found, yes: boolean): Promise<Ending> {
  const { path, bytes } = await readWorkingFile(repo);
  const text = configWith(bytes, proof);
  if (text === null) return { status: 'unchanged', message: UP_TO_DATE };
  const edited = bytes !== null && bytes.toString('base64') !== found.committed;
  const backup = edited ? `${path}.${Date.now()}.bak` : null;
  terminal.say(`\n${path}:\n\n${text.replaceAll('\r', '')}`);
  if (backup) terminal.warn(`${path} has uncommitted edits. Before it is written, it is copied to ${backup}.`);
  if (!yes && !(await terminal.agrees(`Write ${path}?`))) {
    const message = 'Nothing was written. `swell init --yes` writes the file without asking.';
    return { status: 'offered', message, file: { path, text, backup: null } };
  }
  // It may have been edited while the question was open.
  const now = await readWorkingFile(repo);
  if (now.bytes?.toString('base64') !== bytes?.toString('base64')) return offer(terminal, repo, proof, found, yes);
  await mkdir(dirname(join(repo, path)), { recursive: true });
  if (backup && bytes) await writeFile(join(repo, backup), bytes, { flag: 'wx' });
  await writeFile(join(repo, path), text, { flag: bytes ? 'w' : 'wx' });
  return { status: 'written', message: `Wrote ${path}. It counts once you commit it.`, file: { path, text, backup } };
}

async function finish(terminal: Terminal, repo: string, found: Found, yes: boolean): Promise<Ending> {
  const { proof, notes, stopped } = found;
  if (stopped) return { status: stopped.failed ? 'failed' : 'paused', message: stopped.reason };
  if (!proof) return { status: 'needs-agreement', message: 'Nothing was run. `swell init --yes` agrees.' };
  terminal.say(`\n${proofText(proof, notes)}`);
  if (proof.checks.length === 0) return { status: 'nothing-found', message: NOTHING_FOUND };
  return offer(terminal, repo, proof, found, yes);
}

/** One that came to no result is used again, so that no job of it is left to be paid for later. */
async function openIssue({ store }: CommandContext, repositoryId: string): Promise<Issue> {
  const latest = (await issuesInStates(store.db, IssueState.options, repositoryId)).findLast((one) => one.request.init);
  if (latest && !latest.initResult?.proof) return latest;
  const snapshot = bareSnapshot({ title: TITLE, body: '', author: OPERATOR.actor, labels: [] });
  return (await registerIssue(store, { repositoryId, number: null, snapshot, url: null }, OPERATOR.actor)).issue;
}

async function waitForEnd(context: CommandContext, id: string): Promise<Pick<Found, 'proof' | 'notes' | 'stopped'>> {
  const sitsOut = patience({ warn: (text) => context.log.warn(text) });
  for (; ; await delay(LOOK_MS)) {
    const issue = await issueById(context, id);
    const { suspension, phase, initResult } = issue;
    if (phase === 'completed' && initResult) return { ...initResult, stopped: null };
    if (!suspension || sitsOut(issue)) continue;
    const reason = `${suspension.reason} \`swell init\` tries again.`;
    return { proof: null, notes: [], stopped: { reason, failed: suspension.kind === 'failed' } };
  }
}

function hasOtherWork({ phase, execution, suspension, request }: Issue): boolean {
  const isIdle = phase === 'registered' || phase === 'completed' || suspension?.kind === 'cancelled';
  return execution !== null || !(isIdle || request.init);
}

export const init = defineCommand({
  permission: 'write',
  input: z.strictObject({
    repo: Folder,
    yes: z.boolean().default(false).describe('Write the file without asking, and let the agent run without a sandbox'),
  }),
  async readLocally({ repo = '.' }, { systemEnv }) {
    const { path } = await findLocalRepository(repo, systemEnv);
    // A file that cannot be edited is refused before the agent is paid.
    parseConfig((await readWorkingFile(path)).bytes);
    return { repo: path };
  },
  async run(context, { repo, yes }): Promise<Found> {
    const repository = await localRepository(context, repo);
    const mirror = await openMirror(context, repository);
    const { commit } = await readPolicy(mirror, repository);
    await context.attend();
    const { id } = await openIssue(context, repository.id);
    await sendAsOperator(context, id, { type: 'plan', snapshot: null, request: { init: true, auto: yes } });
    await context.attend(id);
    const end = await waitForEnd(context, id);
    const { bytes } = await readConfigFile(mirror, (await mirror.fetchBranch('HEAD')) ?? commit);
    const { totalUsd } = await loadSpend(context.store.db, id);
    return { id, ...end, cost_usd: usd(totalUsd), committed: bytes?.toString('base64') ?? null };
  },
  cli: {
    local: true,
    doing: "Finding this repository's commands and trying them, which takes a few runs of its tests",
    async perform({ terminal, call }, input) {
      let found = await call(input);
      if (!found.stopped && !found.proof && (await terminal.agrees(`${NO_SANDBOX}\nGo on?`))) {
        found = await call({ ...input, yes: true });
      }
      const ending = await finish(terminal, input.repo ?? '.', found, input.yes ?? false);
      const { id, cost_usd, proof, notes } = found;
      const result = { id, file: null, ...ending, proof, notes, cost_usd };
      terminal.result(result, `${typed(ending.message)} It cost ${dollars(cost_usd)}.`);
      return EXIT_CODES[ending.status];
    },
  },
  slash: issueSlash<{ auto: boolean }>({
    usage: 'init',
    summary: "Find and prove the repository's commands, and offer them in a pull request",
    reach: 'new',
    starts: () => 'workflow',
    read(argument) {
      const { flags, text } = readArguments(firstLine(argument), { yes: 'switch' });
      if (text.trim()) throw new InputError('It takes `--yes`, or nothing.');
      return { auto: flags.has('yes') };
    },
    async event({ auto }, { issue }, context) {
      if (context.subject.isPull || hasOtherWork(issue)) {
        throw new InputError('Swell already has other work here. Give `/swell init` on a new issue.');
      }
      return { type: 'plan', snapshot: await loadSnapshot(context), request: { init: true, auto } };
    },
  }),
});
