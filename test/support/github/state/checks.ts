import { announce } from './announce.ts';
import { git, resolve } from './git.ts';
import { invalid, limitLength, Refusal } from './refusal.ts';
import { checkRunJson } from './shapes.ts';
import { fullName, type Json, type Repo, timestamp, type User, type World } from './world.ts';

export const ACTIONS_APP = { id: 15368, slug: 'github-actions', name: 'GitHub Actions' };

export function existingCommit(repo: Repo, ref: string) {
  const sha = resolve(repo, ref);
  if (!sha) throw new Refusal(422, `No commit found for SHA: ${ref}`);
  return sha;
}

function checkOutput({ summary, text, annotations = [] }: Json) {
  // Counted in bytes: the stricter reading of GitHub's limit.
  for (const [field, value] of Object.entries({ summary, text })) {
    if (Buffer.byteLength(value ?? '') > 65_535) {
      throw invalid('CheckRun', { field, message: `${field} exceeds a maximum bytesize of 65535` });
    }
  }
  for (const annotation of annotations) {
    limitLength('CheckRun', 'title', annotation.title, 255);
    limitLength('CheckRun', 'message', annotation.message, 65_536);
    if (annotation.start_column && annotation.start_line !== annotation.end_line) {
      throw invalid('CheckRun', { field: 'annotations', code: 'invalid' });
    }
  }
}

function applyChange(run: Json, { output = {}, ...fields }: Json) {
  checkOutput(output);
  if ((fields.status === 'completed' || fields.completed_at) && !fields.conclusion) {
    throw invalid('CheckRun', { field: 'conclusion', code: 'missing_field' });
  }
  const { annotations = [], ...text } = output;
  Object.assign(run, fields, { output: { ...run.output, ...text } });
  run.annotations.push(...annotations);
  if (fields.conclusion) Object.assign(run, { status: 'completed', completed_at: fields.completed_at ?? timestamp() });
  else if (run.status !== 'completed') Object.assign(run, { conclusion: null, completed_at: null });
}

export function announceCheckRun(world: World, repo: Repo, run: Json, action: string, by: User, extra = {}) {
  announce(world, repo, `check_run.${action}`, by, { check_run: checkRunJson(world, repo, run), ...extra });
}

export function createCheckRun(world: World, repo: Repo, by: User, fields: Json) {
  const run = {
    id: world.nextId(),
    status: 'queued',
    external_id: '',
    details_url: null,
    started_at: timestamp(),
    output: { title: null, summary: null, text: null },
    annotations: [],
    actions: [],
  };
  applyChange(run, { ...fields, head_sha: existingCommit(repo, fields.head_sha) });
  repo.checkRuns.push(run);
  announceCheckRun(world, repo, run, 'created', by);
  if (run.status === 'completed') announceCheckRun(world, repo, run, 'completed', by);
  return run;
}

export function updateCheckRun(world: World, repo: Repo, run: Json, by: User, fields: Json) {
  applyChange(run, fields);
  if (fields.conclusion) announceCheckRun(world, repo, run, 'completed', by);
}

export function createStatus(world: World, repo: Repo, by: User, ref: string, fields: Json) {
  const sha = existingCommit(repo, ref);
  const times = { created_at: timestamp(), updated_at: timestamp() };
  const status = { id: world.nextId(), sha, description: null, target_url: null, ...times, ...fields };
  repo.statuses.push(status);
  const containing = git(repo, ['branch', '--contains', sha, '--format=%(objectname) %(refname:strip=2)']);
  const branches = containing
    .split('\n')
    .filter(Boolean)
    .map((line) => ({ name: line.slice(41), commit: { sha: line.slice(0, 40) }, protected: false }));
  announce(world, repo, 'status', by, { ...status, name: fullName(repo), commit: { sha }, branches });
  return status;
}
