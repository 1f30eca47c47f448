import type { Failure } from '../../schemas/evidence.ts';
import { LIMITS } from '../../schemas/limits.ts';
import { type Api, FULL_PAGE } from './client.ts';
import { GitHubRefusal } from './refusals.ts';

export const FAILED_CONCLUSIONS = ['failure', 'timed_out'];
export const FAILED_STATES = ['failure', 'error'];

const KEPT_LOG_CHARS = 256 * 1024;
const COMPLAINT = /\b(?:error|fail(?:ed|ure)?|not ok)\b/i;
const TIMESTAMP = /^\uFEFF?\d{4}-\d\d-\d\dT[\d:.]+Z /gm;

/** A check run or a commit status, which GitHub keeps apart. */
export interface FailedCheck {
  kind: 'check-run' | 'status';
  id: number;
  name: string;
  summary: string;
  details: string;
  hasAnnotations: boolean;
  /** The job of GitHub Actions that has the log. */
  job: number | null;
}

/** The job of GitHub Actions behind a check run, or null where it is another App's. */
export function jobOf(run: { id: number; app: { slug?: string } | null; html_url: string | null }): number | null {
  const { id, app, html_url } = run;
  return app?.slug === 'github-actions' ? Number(html_url?.match(/\/job\/(\d+)/)?.[1] ?? id) : null;
}

/** The checks of a commit whose latest result is a failure. */
export async function listFailedChecks(
  { octokit, repo }: Api,
  ref: string,
  conclusions = FAILED_CONCLUSIONS,
): Promise<FailedCheck[]> {
  const [runs, { data }] = await Promise.all([
    octokit.paginate(octokit.rest.checks.listForRef, { ...repo, ...FULL_PAGE, ref }),
    octokit.rest.repos.getCombinedStatusForRef({ ...repo, ...FULL_PAGE, ref }),
  ]);
  const failedRuns = runs
    .filter(({ conclusion }) => conclusions.includes(conclusion ?? ''))
    .map(
      ({ id, name, output, conclusion, app, html_url }): FailedCheck => ({
        kind: 'check-run',
        id,
        name,
        summary: output.title || `It ended with ${conclusion}.`,
        details: [output.summary, output.text].filter(Boolean).join('\n'),
        hasAnnotations: output.annotations_count > 0,
        job: jobOf({ id, app, html_url }),
      }),
    );
  const failedStatuses = data.statuses
    .filter(({ state }) => FAILED_STATES.includes(state))
    .map(({ id, context: name, description, state }): FailedCheck => {
      const summary = description || `It ended with ${state}.`;
      return { kind: 'status', id, name, summary, details: '', hasAnnotations: false, job: null };
    });
  return [...failedRuns, ...failedStatuses];
}

/** The log up to its last error: what follows is the runner cleaning up. A log of any size takes little memory. */
export async function readJobLog({ octokit, repo }: Api, job: number): Promise<string> {
  const { data } = await octokit.rest.actions.downloadJobLogsForWorkflowRun({
    ...repo,
    job_id: job,
    request: { parseSuccessResponseBody: false },
  });
  const decoder = new TextDecoder();
  let tail = '';
  for await (const chunk of data as AsyncIterable<Uint8Array>) {
    tail = (tail + decoder.decode(chunk, { stream: true })).slice(-KEPT_LOG_CHARS);
  }
  const lastError = tail.lastIndexOf('##[error]');
  const end = lastError < 0 ? -1 : tail.indexOf('\n', lastError);
  return (end < 0 ? tail : tail.slice(0, end)).replace(TIMESTAMP, '');
}

/** Logs expire. The annotations and the summary are still worth a repair. */
function withoutLog(error: unknown): string {
  if (error instanceof GitHubRefusal) return '';
  throw error;
}

async function readOutput(
  api: Api,
  { id, summary, details, hasAnnotations, job }: FailedCheck,
): Promise<{ notes: string; log: string; complaints: string[] }> {
  const page = { ...api.repo, ...FULL_PAGE, check_run_id: id };
  const all = hasAnnotations ? (await api.octokit.rest.checks.listAnnotations(page)).data : [];
  const annotations = all.filter((note) => note.annotation_level === 'failure');
  const log = (job === null ? '' : await readJobLog(api, job).catch(withoutLog)) || details;
  const said = [
    summary,
    ...annotations.map(({ path, message }) => `${path} ${message}`),
    ...log.split('\n').filter((line) => COMPLAINT.test(line)),
  ];
  return {
    notes: annotations.map(({ path, start_line: line, message }) => `${path}:${line}: ${message}`).join('\n'),
    log,
    // Without the numbers that differ from run to run.
    complaints: said.map((line) =>
      line.replace(/[\w.]+/g, (word) => (/^[\d.]+m?s?$|^[\da-f]{7,}$/.test(word) ? '' : word)).trim(),
    ),
  };
}

/** Null when the check complains of nothing that it does not complain of on a base too. */
export async function readNewFailure(api: Api, check: FailedCheck, onBases: FailedCheck[]): Promise<Failure | null> {
  const { notes, log, complaints } = await readOutput(api, check);
  const same = onBases.filter(({ kind, name }) => kind === check.kind && name === check.name);
  const known = new Set(
    (await Promise.all(same.map((each) => readOutput(api, each)))).flatMap((each) => each.complaints),
  );
  if (complaints.every((complaint) => known.has(complaint))) return null;

  const annotations = notes.slice(0, LIMITS.logExcerptChars / 2);
  return {
    item: `CI: ${check.name}`,
    expected: 'It passes.',
    actual: check.summary,
    log: `${annotations}\n${log.slice(annotations.length + 1 - LIMITS.logExcerptChars)}`.trim(),
  };
}
