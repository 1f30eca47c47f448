import { z } from 'zod';
import { Config, type Policy } from '../../../schemas/config.ts';
import { InitAnswer } from '../../../schemas/init.ts';
import { matching } from '../../domain/path-matcher.ts';
import type { CheckContext } from '../../environment/check-context.ts';
import { detectCommands } from '../../environment/detect.ts';
import { equippedWorkspace } from '../../environment/setup.ts';
import { provideTools } from '../../environment/tools/provide.ts';
import type { TreeFile } from '../../git/listings.ts';
import { strayPaths } from '../../intake/parse-config.ts';
import { spelledOut } from '../../render/text.ts';
import { AgentFailedError, askAgent, askReader } from '../steps/ask-agent.ts';
import { checkContextOf, type HostContext } from '../steps/step-context.ts';
import { initPrompt, problemsPrompt } from './init-prompt.ts';
import { proveCommands, type Trial } from './prove-commands.ts';

const isCiSource = matching(
  [
    '.github/workflows/*.{yml,yaml}',
    '{.gitlab-ci.yml,.travis.yml,.circleci/config.yml,azure-pipelines.yml,Jenkinsfile}',
    '{.devcontainer.json,.devcontainer/**}',
    '{,.github/,docs/}CONTRIBUTING{,.*}',
  ],
  { anyCase: true },
);
/** These would redirect Swell's own agent, probes or sandbox, and not only the repository's commands. */
const RESERVED_VARIABLE = /^(?:PATH|HOME|ENV|BASH_ENV|(?:LD|DYLD|ANTHROPIC|CLAUDE|SWELL)_\w*|\w*_PROXY)$/i;

/** Gives the policy under which an answer's commands run. */
export type ApplyAnswer = (answer: InitAnswer) => Promise<Policy>;

export type Proposed = { answer: InitAnswer; trial: Trial } | { failure: string };

/** The files that say how the team checks its code. */
export async function listCiSources({ mirror }: HostContext, { commit }: Policy): Promise<TreeFile[]> {
  return (await mirror.listFiles(commit)).filter(({ path }) => isCiSource(path));
}

/** Without a sandbox, an agent's command has all the rights of Swell's user, so a person must have agreed. */
export function mayRunProposals({ host, pool, issue }: HostContext): boolean {
  return issue.request.auto || pool.status().some(({ name, sandboxed }) => name === host.name && sandboxed);
}

/** The maintainers' own variables win. */
export function newVariables({ env }: Config, answer: InitAnswer): Record<string, string> {
  return Object.fromEntries(Object.entries(answer.env).filter(([name]) => !Object.hasOwn(env, name)));
}

function configFields({ setup, checks, env }: InitAnswer): object {
  const entries = checks.map(({ name, run, cwd, paths, report }) => {
    return [name, { run, paths, cwd: cwd || undefined, report: report || undefined }];
  });
  return { ...(setup?.trim() && { setup }), checks: Object.fromEntries(entries), env };
}

export function answerErrors(answer: InitAnswer): string[] {
  const { setup, checks, env } = answer;
  const parsed = Config.safeParse(configFields(answer));
  const names = ['setup', ...checks.map(({ name }) => name)];
  const texts = [setup ?? '', ...checks.flatMap(({ run, cwd }) => [run, cwd]), ...Object.values(env)];
  return [
    ...(parsed.success ? strayPaths(parsed.data).map(({ text }) => text) : [z.prettifyError(parsed.error)]),
    ...names.flatMap((name, index) => (names.indexOf(name) < index ? `The name ${name} is taken.` : [])),
    ...Object.keys(env).flatMap((name) => (RESERVED_VARIABLE.test(name) ? `\`env\` cannot set ${name}.` : [])),
    ...(texts.some((text) => spelledOut(text) !== text) ? ['A command holds an invisible character.'] : []),
  ];
}

/** The policy that Swell would read if the answer were committed. */
export async function asCommitted({ mirror }: HostContext, policy: Policy, answer: InitAnswer): Promise<Policy> {
  const { setup = policy.config.setup, checks, env } = Config.parse(configFields(answer));
  const config = { ...policy.config, setup, checks, env: { ...env, ...policy.config.env } };
  return { ...policy, config, commands: await detectCommands(mirror, policy.commit, config) };
}

/** Setup gets no wider network than a check, no command gets a credential, and nothing that runs here is remembered for other work. */
function quarantined(context: HostContext, policy: Policy): CheckContext {
  const entries = new Map<string, string>();
  const cache: CheckContext['cache'] = {
    get: async (key) => entries.get(key) ?? null,
    set: async (key, value) => void entries.set(key, value),
  };
  return { ...checkContextOf(context, policy), stacked: true, credentials: undefined, cache };
}

export async function tryAnswer(
  context: HostContext,
  policy: Policy,
  answer: InitAnswer,
  apply: ApplyAnswer,
): Promise<Trial> {
  const trial = await proveCommands(quarantined(context, await apply(answer)), {
    source: 'agent',
    env: newVariables(policy.config, answer),
    isTest: ({ name }) => answer.checks.some((check) => check.name === name && check.kind === 'test'),
    covers: answer.checks.flatMap(({ covers }) => covers.slice(0, 3)),
  });
  trial.proof.leftOut.unshift(...answer.left_out);
  return trial;
}

/** Has an agent with a shell find the commands, and proves them. Problems go back to it once. */
export async function proposeCommands(context: HostContext, policy: Policy, apply: ApplyAnswer): Promise<Proposed> {
  const { commit, config } = policy;
  const sources = (await listCiSources(context, policy)).map(({ path }) => path);
  const prompt = initPrompt(policy, { sources, shell: true });
  const checking = quarantined(context, policy);
  const workspace = await equippedWorkspace(checking, commit, await provideTools(checking, { commit, base: commit }));
  // As for a check. Else the agent would try the host's pytest on the packages that it has just installed.
  workspace.pathPrefix.unshift(`${workspace.path}/.venv/bin`);
  const question = { config, role: 'init', access: 'edit', schema: InitAnswer, workspace } as const;
  let best: Proposed | null = null;
  const judge = async (answer: InitAnswer): Promise<string[]> => {
    const errors = answerErrors(answer);
    if (errors.length > 0) return errors;
    const trial = await tryAnswer(context, policy, answer, apply);
    best = { answer, trial };
    return trial.problems;
  };
  try {
    const first = await askAgent(context, { ...question, conversation: null, prompt });
    let problems = await judge(first.answer);
    if (problems.length > 0) {
      const again = { conversation: first.conversation, prompt: problemsPrompt(prompt, problems), afresh: prompt };
      problems = await judge((await askAgent(context, { ...question, ...again })).answer);
    }
    return best ?? { failure: problems.join(' ') };
  } catch (error) {
    if (!(error instanceof AgentFailedError)) throw error;
    return best ?? { failure: error.message };
  } finally {
    await workspace.dispose();
  }
}

/** The same question to an agent that can only read, so that nothing runs. Null where it gives nothing valid. */
export async function readCommands(context: HostContext, policy: Policy): Promise<InitAnswer | null> {
  const sources = (await listCiSources(context, policy)).map(({ path }) => path);
  const prompt = initPrompt(policy, { sources, shell: false });
  try {
    const question = { config: policy.config, role: 'init', schema: InitAnswer, prompt };
    const answer = await askReader(context, policy.commit, question);
    return answerErrors(answer).length === 0 ? answer : null;
  } catch (error) {
    if (!(error instanceof AgentFailedError)) throw error;
    return null;
  }
}
