import { z } from 'zod';
import type { Failure } from '../../schemas/evidence.ts';
import { LIMITS } from '../../schemas/limits.ts';
import { type Api, FULL_PAGE } from './client.ts';
import { GitHubRefusal } from './errors.ts';

export const FAILED_CONCLUSIONS = ['failure', 'timed_out'];
export const FAILED_STATES = ['failure', 'error'];

const KEPT_LOG_CHARS = 256 * 1024;
const COMPLAINT = /\b(?:error|fail(?:ed|ure)?|not ok)\b/i;
const TIMESTAMP = /^\uFEFF?\d{4}-\d\d-\d\dT[\d:.]+Z /gm;

/** A check run or a commit status, which GitHub keeps apart. */
export const CiCheck = z.object({ kind: z.enum(['check-run', 'status']), name: z.string() });
export type CiCheck = z.infer<typeof CiCheck>;

interface FailedCheck {
  summary: string;
  details: string;
  annotations: { path: string; line: number; message: string }[];
  /** The job of GitHub Actions that has the log. */
  job: number | null;
}

async function failedRun({ octokit, repo }: Api, ref: string, name: string): Promise<FailedCheck | null> {
  const { data } = await octokit.rest.checks.listForRef({ ...repo, ...FULL_PAGE, ref, check_name: name });
  const run = data.check_runs.find(({ conclusion }) => FAILED_CONCLUSIONS.includes(conclusion ?? ''));
  if (!run) return null;
  const annotations =
    run.output.annotations_count > 0
      ? (await octokit.rest.checks.listAnnotations({ ...repo, ...FULL_PAGE, check_run_id: run.id })).data
      : [];
  return {
    summary: run.output.title || `It ended with ${run.conclusion}.`,
    details: [run.output.summary, run.output.text].filter(Boolean).join('\n'),
    annotations: annotations
      .filter((note) => note.annotation_level === 'failure')
      .map((note) => ({ path: note.path, line: note.start_line, message: note.message ?? '' })),
    job: run.app?.slug === 'github-actions' ? Number(run.html_url?.match(/\/job\/(\d+)/)?.[1] ?? run.id) : null,
  };
}

async function failedStatus({ octokit, repo }: Api, ref: string, name: string): Promise<FailedCheck | null> {
  const { data } = await octokit.rest.repos.getCombinedStatusForRef({ ...repo, ...FULL_PAGE, ref });
  const status = data.statuses.find(({ context }) => context === name);
  if (!status || !FAILED_STATES.includes(status.state)) return null;
  return { summary: status.description || `It ended with ${status.state}.`, details: '', annotations: [], job: null };
}

/** The log up to its last error: what follows is the runner cleaning up. A log of any size takes little memory. */
async function jobLog({ octokit, repo }: Api, job: number): Promise<string> {
  try {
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
  } catch (error) {
    // Logs expire. The annotations and the summary are still worth a repair.
    if (error instanceof GitHubRefusal) return '';
    throw error;
  }
}

/** What a failure complains of, without the numbers that differ from run to run. */
function complaints({ summary, annotations }: FailedCheck, log: string): string[] {
  const noted = annotations.map(({ path, message }) => `${path} ${message}`);
  const logged = log.split('\n').filter((line) => COMPLAINT.test(line));
  return [summary, ...noted, ...logged].map((line) =>
    line.replace(/[\w.]+/g, (word) => (/^[\d.]+m?s?$|^[\da-f]{7,}$/.test(word) ? '' : word)).trim(),
  );
}

/** Null when the check passes by now, or when the failure is the base's own. */
export async function ciFailure(
  api: Api,
  check: CiCheck,
  commits: { head: string; base: string },
): Promise<Failure | null> {
  const failureOn = check.kind === 'check-run' ? failedRun : failedStatus;
  const head = await failureOn(api, commits.head, check.name);
  if (!head) return null;
  const base = await failureOn(api, commits.base, check.name);
  const logOf = async ({ job, details }: FailedCheck): Promise<string> =>
    (job === null ? '' : await jobLog(api, job)) || details;
  const log = await logOf(head);
  const known = new Set(base && complaints(base, await logOf(base)));
  if (complaints(head, log).every((complaint) => known.has(complaint))) return null;

  const lines = head.annotations.map(({ path, line, message }) => `${path}:${line}: ${message}`).join('\n');
  const annotations = lines.slice(0, LIMITS.logExcerptChars / 2);
  return {
    item: `CI: ${check.name}`,
    expected: 'It passes.',
    actual: head.summary,
    log: `${annotations}\n${log.slice(annotations.length + 1 - LIMITS.logExcerptChars)}`.trim(),
  };
}
