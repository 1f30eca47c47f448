import { signedUrl } from '../state/attachments.ts';
import { createCheckRun, existingCommit, updateCheckRun } from '../state/checks.ts';
import { found, Refusal } from '../state/refusal.ts';
import { appJson, checkRunJson } from '../state/shapes.ts';
import type { Json } from '../state/world.ts';
import { Answer } from '../transport/exchange.ts';
import { type Call, created, paged, type Routes } from './call.ts';

const runOf = ({ repo, params }: Call) =>
  found(repo.checkRuns.find(({ id }) => id === Number(params.check_run_id ?? params.job_id)));

const latestBy = (items: Json[], key: (item: Json) => string) => [
  ...new Map(items.map((item) => [key(item), item])).values(),
];

function listRuns(call: Call) {
  const { check_name, status, app_id, filter = 'latest' } = call.query;
  const sha = existingCommit(call.repo, call.params.ref);
  const all = call.repo.checkRuns.filter((run) => run.head_sha === sha);
  const runs = (filter === 'latest' ? latestBy(all, (run) => `${run.app.id} ${run.name}`) : all)
    .filter((run) => (!check_name || run.name === check_name) && (!status || run.status === status))
    .filter((run) => !app_id || run.app.id === Number(app_id));
  return paged(call, runs.reverse(), (run) => checkRunJson(call.world, call.repo, run), 'check_runs');
}

function updateRun(call: Call) {
  const run = runOf(call);
  if (run.app.id !== call.world.app.id) throw new Refusal(403, `Invalid app_id \`${call.world.app.id}\``);
  updateCheckRun(call.world, call.repo, run, call.by, call.body);
  return checkRunJson(call.world, call.repo, run);
}

function statusesOf({ repo, params }: Call) {
  const sha = existingCommit(repo, params.ref);
  return { sha, statuses: repo.statuses.filter((status) => status.sha === sha) };
}

function combinedStatus(call: Call) {
  const { sha, statuses } = statusesOf(call);
  const latest = latestBy(statuses, (status) => status.context);
  const any = (...states: string[]) => latest.some((status) => states.includes(status.state));
  const state = any('failure', 'error') ? 'failure' : latest.length === 0 || any('pending') ? 'pending' : 'success';
  return paged(call, latest, undefined, 'statuses', { state, sha });
}

function redirectToLog(call: Call) {
  const { id, log } = runOf(call);
  const file = { bytes: Buffer.from(found(log)), type: 'text/plain' };
  return new Answer(302, '', { location: signedUrl(call.world, `/job-logs/${id}`, file, 1) });
}

export const checkRoutes: Routes = {
  'checks/create': [
    'checks:write',
    ({ world, repo, by, body }) =>
      created(checkRunJson(world, repo, createCheckRun(world, repo, by, { ...body, app: appJson(world) }))),
  ],
  'checks/update': ['checks:write', updateRun],
  'checks/get': ['checks:read', (call) => checkRunJson(call.world, call.repo, runOf(call))],
  'checks/list-for-ref': ['checks:read', listRuns],
  'checks/list-annotations': ['checks:read', (call) => paged(call, runOf(call).annotations)],
  'repos/get-combined-status-for-ref': ['statuses:read', combinedStatus],
  'repos/list-commit-statuses-for-ref': ['statuses:read', (call) => paged(call, statusesOf(call).statuses.reverse())],
  'actions/download-job-logs-for-workflow-run': ['actions:read', redirectToLog],
};
