import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { Client } from '@modelcontextprotocol/sdk/client/index.js';
import { StdioClientTransport } from '@modelcontextprotocol/sdk/client/stdio.js';
import { type Cast, direct, does, gate, shellProject } from '../support/director.ts';
import type { Json } from '../support/github/state/world.ts';
import { localRepository } from '../support/local-repository.ts';
import { answer, planOf } from '../support/model/index.ts';
import { fileTask } from '../support/scripts.ts';
import { type Story, startStory } from '../support/story.ts';
import { runSwell } from '../support/swell.ts';
import { DIST } from '../support/swell-process.ts';
import { until } from '../support/until.ts';
import { backdate, docsCast, proposeDeadCode, reportFindings, shopFiles } from '../support/workflows.ts';

// What users and their scripts can rely on, as one fact a line. Each is observed on the built binary from outside.

type Stage = ReturnType<typeof direct>;

const EVERY_KEY = {
  base: 'main',
  approval: 'required',
  setup: 'true',
  tests: ['test/**'],
  protected: ['.github/**'],
  scope: 'report',
  review: true,
  concurrency: 2,
  on_conflict: 'stack',
  repair_rounds: 1,
  commit: { strategy: 'per-task', sign: false },
  budget: { issue_usd: 5, day_usd: 50 },
  timeouts: { agent_minutes: 30, idle_minutes: 10, check_minutes: 15 },
  models: { plan: 'sonnet', execute: 'sonnet' },
  network: ['packages.invalid'],
  guidelines: ['AGENTS.md'],
};
const CHECKED_SETTINGS = `APP_ID PORT LOG_LEVEL WEBHOOK_PROXY_URL GHE_HOST GHE_PROTOCOL GITHUB_API_URL GITHUB_TOKEN
  ANTHROPIC_API_KEY CLAUDE_CODE_OAUTH_TOKEN ANTHROPIC_BASE_URL DATABASE_URL SWELL_SLOTS SWELL_SANDBOX SWELL_AGENT_ENV
  SWELL_MAX_ISSUE_USD SWELL_MAX_DAY_USD SWELL_ADMIN_TOKEN SWELL_URL SWELL_WRITE_SPACING_MS`.split(/\s+/);
const INTERNAL_ACTIONS = `run.watch run.start run.resume run.latest run.follow
  dashboard.board dashboard.status dashboard.issue dashboard.diff`.split(/\s+/);
const ROUTES = [
  ...['/', '/healthz', '/readyz', '/metrics', '/api/session', '/api/events'].map((path) => ['GET', path] as const),
  ...['/api/github/webhooks', '/api/actions/backup'].map((path) => ['POST', path] as const),
];
/** Their values depend on the machine or on the jobs that happened to run. */
const OPEN_LABELS = ['installation', 'kind'];

const matches = (text: string, pattern: RegExp) => [...text.matchAll(pattern)].map((match) => match[1] ?? match[0]);

/** A field that is null says nothing about its type. */
function fields(value: unknown, path: string): string[] {
  if (value === null) return [path];
  if (Array.isArray(value)) return [path, ...value.flatMap((item) => fields(item, `${path}[]`))];
  if (typeof value !== 'object') return [path, `${path}: ${typeof value}`];
  return [path, ...Object.entries(value).flatMap(([key, inner]) => fields(inner, `${path}.${key}`))];
}

function schemaKeys(schema: Json, path: string): string[] {
  return [
    path,
    ...(schema.enum ?? schema.items?.enum ?? []).map((value: string) => `${path} = ${value}`),
    ...Object.entries(schema.properties ?? {}).flatMap(([key, inner]) => schemaKeys(inner, `${path}.${key}`)),
  ];
}

function request({ swell, env }: Story, path: string, init: RequestInit, token = true) {
  return fetch(swell.url + path, {
    ...init,
    headers: token ? { authorization: `Bearer ${env.SWELL_ADMIN_TOKEN}` } : {},
  });
}

async function act(story: Story, name: string, input: object) {
  const response = await request(story, `/api/actions/${name}`, { method: 'POST', body: JSON.stringify(input) });
  return { status: response.status, body: (await response.json()) as Json };
}

async function observeCli(words: string[] = []): Promise<string[]> {
  const help = (await runSwell([...words, '--help'])).stdout;
  const name = ['cli swell', ...words].join(' ');
  const section = (title: string) => help.split(/\n\n/).find((part) => part.startsWith(`${title}:`)) ?? '';
  const facts = [name];
  for (const [at, operand] of matches(section('Usage'), /[<[](?!options|command)[^\s]+/g).entries()) {
    facts.push(`${name} operand ${at + 1}`);
    if (operand.startsWith('[')) facts.push(`${name} operand ${at + 1} is optional`);
    if (operand.includes('...')) facts.push(`${name} operand ${at + 1} takes several words`);
  }
  for (const option of matches(section('Options'), /^ {2}(-\S+(?: \S+)*)/gm)) {
    const value = option.includes('<') ? ' <value>' : option.includes('[') ? ' [value]' : '';
    facts.push(...matches(option, /(?<!\S)--?[\w-]+/g).map((flag) => `${name} ${flag}${value}`));
  }
  for (const command of matches(section('Commands'), /^ {2}(?!help)([a-z-]+)/gm)) {
    facts.push(...(await observeCli([...words, command])));
  }
  return facts;
}

/** Labels and aliases start the work that the other observations need. One that does nothing ends in a timeout. */
async function observeGitHub(stage: Stage, cast: Cast) {
  const { story } = stage;
  const repo = stage.repository(EVERY_KEY);
  const facts = ['config every key is accepted'];
  const labelled = async (issue: { number: number }, label: string) => {
    await story.labelOn(repo, issue, label);
    facts.push(`label ${label}`);
  };
  const held = gate();
  const execute: Cast[string] = (turn) => held.opened.then(() => cast.execute!(turn));
  const done = stage.open(repo, { label: 'swell:auto', cast: { ...cast, execute } });
  await labelled(done, 'swell:working');
  held.open();
  await labelled(done, 'swell:in-review');
  facts.push('label swell:auto', `check ${(await stage.checked(repo, done)).check.name}`);
  const planned = stage.open(repo, { label: 'swell', cast });
  await labelled(planned, 'swell:needs-input');
  facts.push('label swell');
  const failed = repo.openIssue({ title: 'From a file' });
  repo.comment(failed, '/issue:plan --from absent.json');
  await labelled(failed, 'swell:failed');

  // Only SWELL_OWNERS lets this account in.
  const guest = story.github.createRepository({ owner: 'guest', files: shellProject() });
  const asking = guest.openIssue({ title: 'Help' });
  guest.comment(asking, '/swell help');
  const help = (await story.replyOn(guest, asking, '/swell approve')).body;
  for (const usage of matches(help, /`(\/swell [^`]+)`/g)) {
    const name = `slash ${usage.split(' ', 2).join(' ')}`;
    facts.push(name, ...matches(usage, /--[\w-]+/g).map((flag) => `${name} ${flag}`));
  }
  facts.push(...matches(help, /`(\/\w+:\w+|-y|--yes)`/g).map((word) => `slash ${word}`));
  facts.push('setting SWELL_OWNERS', 'setting PRIVATE_KEY', 'setting WEBHOOK_SECRET');
  const ref = ({ number }: { number: number }) => ({ id: `${repo.fullName}#${number}` });
  return { facts, repo: repo.fullName, done: ref(done), planned: ref(planned), failed: ref(failed) };
}

async function observeOutputs(stage: Stage, cast: Cast, work: Awaited<ReturnType<typeof observeGitHub>>) {
  const { story } = stage;
  const { repo, done, planned, failed } = work;
  const facts: string[] = [];
  const call = async (name: string, input: object) => {
    const { status, body } = await act(story, name, input);
    if (status !== 200) throw new Error(`${name} answered ${status}: ${body.error}`);
    facts.push(...fields(body, `json ${name}`));
    return body;
  };
  const local = localRepository(join(story.env.HOME!, 'shop'), { ...shopFiles, ...shellProject() });
  backdate(join(local.path, '.git'), 100);
  const cli = async (name: string, ...args: string[]) => {
    const { code, stdout } = await story.cli([...name.split(' '), ...args, '--json'], { cwd: local.path });
    facts.push(`exit swell ${name} ${code}`, ...fields(JSON.parse(stdout), `json swell ${name} --json `));
    return JSON.parse(stdout);
  };

  await call('queue.pause', { repo });
  await call('queue.add', planned);
  await until(
    'the queue to hold both',
    async () => (await act(story, 'queue.show', { repo })).body.queues[0].items.length === 2,
  );
  await call('queue.show', { repo });
  await call('queue.move', { ...planned, position: 2 });
  for (const name of ['queue.remove', 'issue.approve', 'issue.pause', 'issue.resume', 'issue.cancel'])
    await call(name, planned);
  await call('queue.resume', { repo });
  await call('issue.retry', failed);
  for (const name of ['issue.show', 'issue.export', 'issue.log', 'issue.transcript', 'issue.compact'])
    await call(name, done);
  for (const name of ['issue.list', 'queue.history', 'cost']) await call(name, {});
  const { id } = await call('issue.new', { repo: local.path, text: 'Round the prices' });
  const twin = await call('issue.new', { repo: local.path, text: 'Round the prices' });
  await call('issue.delete', { id: twin.id });
  const vague = stage.enter({ plan: () => answer({ questions: [{ question: 'To what?', options: ['Cents'] }] }) });
  await call('issue.edit', { id, body: `Round them. ${vague.cue}` });
  await call('issue.plan', { id });
  await until('a question', async () => (await call('issue.show', { id })).state === 'needs-input');
  await call('issue.answer', { id, text: 'Cents' });
  await call('issue.publish', { id, to: repo });

  const text = () => `Add a note. ${stage.enter(cast).cue}`;
  const run = await cli('run', text(), '--yes');
  await cli('issue export', run.id, '--out', 'exported');
  await cli('convert', 'exported');
  await cli('docs');
  await cli('clean', '--dry-run');
  const report = await cli('discover', '--perspectives', 'bug');
  await call('issue.dismiss', { id: report.id, choice: '1' });
  await call('issue.show', { id: report.id });
  const cases = [
    { id: 'note', base: 'main', issue: text(), test: 'sh hidden.sh', files: { 'hidden.sh': 'ls note-*' } },
  ];
  local.write({ 'cases.json': JSON.stringify({ cases }), 'issues.jsonl': '{"id":"A","title":"Import me"}\n' });
  await cli('issue import', 'issues.jsonl');
  await cli('eval', 'cases.json');
  await cli('issue show', 'absent');
  const { path } = await cli('backup');
  facts.push(...fields(JSON.parse((await runSwell(['restore', path, '--json'])).stdout), 'json swell restore --json '));
  return facts;
}

async function observeTools(story: Story) {
  const client = new Client({ name: 'test', version: '1' });
  const [args, env] = [[join(DIST, 'src/cli/main.js'), 'mcp'], story.env as Record<string, string>];
  await client.connect(new StdioClientTransport({ command: process.execPath, args, env, cwd: env.HOME }));
  const [{ tools }, costs] = await Promise.all([
    client.listTools(),
    client.callTool({ name: 'swell_read', arguments: { action: 'cost' } }),
  ]).finally(() => client.close());
  const facts = fields(costs.structuredContent, 'json swell_read cost ');
  for (const { name, inputSchema, annotations } of tools) {
    facts.push(...schemaKeys(inputSchema, `mcp ${name}`), `mcp ${name} readOnlyHint ${annotations?.readOnlyHint}`);
    const { action, ...inputs }: Json = inputSchema.properties;
    for (const [input, { type }] of Object.entries<Json>(inputs)) facts.push(`mcp ${name}.${input}: ${type}`);
    for (const offered of action.enum) facts.push(...(await observeInputs(story, offered, Object.keys(inputs))));
  }
  return facts;
}

/** No input takes this value, so nothing runs. The refusal tells an input that exists from one that does not. */
async function observeInputs(story: Story, action: string, candidates: string[]) {
  const takes = async (input: string) => {
    const { status, body } = await act(story, action, { [input]: [[null]] });
    return status === 400 && body.error.includes(input) && !/unrecogni[sz]ed|unknown/i.test(body.error);
  };
  if (await takes('nonsense')) throw new Error(`The refusals of ${action} do not say which inputs it has`);
  const facts: string[] = [];
  for (const input of candidates) if (await takes(input)) facts.push(`action ${action} takes ${input}`);
  return facts;
}

async function observeServer(story: Story) {
  const facts: string[] = [];
  for (const [method, path] of ROUTES) {
    for (const token of [true, false]) {
      const response = await request(story, path, { method }, token);
      await response.body?.cancel();
      facts.push(`route ${method} ${path} ${token ? 'with' : 'without'} the token answers ${response.status}`);
    }
  }
  const absent = await act(story, 'absent.action', {});
  facts.push(`route an unknown action answers ${absent.status}`, ...fields(absent.body, 'json refusal'));
  for (const name of INTERNAL_ACTIONS) {
    const { status, body } = await act(story, name, {});
    const known = body.error !== absent.body.error.replace('absent.action', name);
    if (status === 200 || (status === 400 && known)) facts.push(`action ${name} answers`);
  }
  const metrics = await (await request(story, '/metrics', {})).text();
  facts.push(...matches(metrics, /^# TYPE ((?:swell|process_cpu)_.*)/gm).map((typed) => `metric ${typed}`));
  for (const [, name, labels] of metrics.matchAll(/^(swell_\w+)\{(.*)\}/gm)) {
    for (const [pair, label] of labels!.matchAll(/(\w+)="[^"]*"/g)) {
      facts.push(`metric ${name} ${OPEN_LABELS.includes(label!) ? label : pair}`);
    }
  }
  return facts;
}

async function observeSettings(story: Story) {
  const env = Object.fromEntries(CHECKED_SETTINGS.map((name) => [name, 'not valid!']));
  const { stderr } = await runSwell(['issue', 'list'], { env, database: false });
  const seen = CHECKED_SETTINGS.filter((name) => new RegExp(`\\b${name}\\b`).test(stderr));
  if (story.swell.output().includes(story.swell.url)) seen.push('HOST');
  if (existsSync(join(story.env.SWELL_DATA_DIR!, 'runner'))) seen.push('SWELL_DATA_DIR');

  const PRIVATE_KEY_PATH = join(story.env.HOME!, 'app.pem');
  writeFileSync(PRIVATE_KEY_PATH, story.github.app.privateKey);
  const faulty = { SWELL_CLAUDE_PATH: '/absent/claude', SWELL_HOSTS: 'ssh://127.0.0.1?absent=1' };
  const { stdout } = await story.cli(['doctor', '--json'], {
    env: { PRIVATE_KEY: undefined, PRIVATE_KEY_PATH, ...faulty },
  });
  for (const [name, value] of Object.entries(faulty)) if (stdout.includes(value)) seen.push(name);
  if (/"app",\s*"status":\s*"ok"/.test(stdout)) seen.push('PRIVATE_KEY_PATH');
  return [...seen.map((name) => `setting ${name}`), ...fields(JSON.parse(stdout), 'json swell doctor --json ')];
}

export async function observeSurface(): Promise<string[]> {
  const story = await startStory({ env: { SWELL_OWNERS: 'acme,guest' } });
  try {
    const stage = direct(story);
    const cast: Cast = {
      plan: ({ issue }) => planOf([fileTask('T1', `note-${issue}`)]),
      execute: ({ issue }) => does(`echo noted > note-${issue}`, 'It is noted'),
    };
    const workflows = { docs: docsCast.docs!, clean: proposeDeadCode, discover: reportFindings };
    for (const [role, handler] of Object.entries(workflows)) story.model.script({ role }, handler);
    const shipped = (name: string) =>
      JSON.parse(readFileSync(join(DIST, `../json-schemas/${name}.schema.json`), 'utf8'));
    const work = await observeGitHub(stage, cast);
    const facts = [
      ...work.facts,
      ...(await observeOutputs(stage, cast, work)),
      ...(await observeTools(story)),
      ...(await observeServer(story)),
      ...(await observeSettings(story)),
      ...(await observeCli()),
      ...schemaKeys(shipped('swell'), 'config swell.yml'),
    ];
    return [...new Set(facts.map((fact) => fact.trim()))].sort();
  } finally {
    await story.close();
  }
}
