import type { CannotRun } from '../../schemas/evidence.ts';
import type { TestReport } from '../../schemas/test-results.ts';
import type { CommandRun } from '../environment/run-in-workspace.ts';
import type { Host } from '../host/host.ts';

const CONFIG = '.github/swell.yml';
const LONGEST_LINE = 300;
/** npm and make pass on neither the exit code nor the errno of what they start, so their words are all there is. */
const NOT_FOUND = [
  /^\S*sh: (?:(?:line )?\d+: )?\S+: (?:command )?not found$|: command not found$/,
  /^(?:g?make(?:\[\d+\])?|\S*env): \S+: No such file or directory$/,
  /^g?make(?:\[\d+\])?: \*\*\* .*Error 127$/,
  /^\S*python[\d.]*: No module named \S+$/,
  /^npm (?:error|ERR!) Missing script|^error: no such (?:sub)?command|^error: Failed to spawn/,
];
const NETWORK_ERROR = /\b403\b|proxy|tunnel|ENOTFOUND|EAI_AGAIN|ECONNRE|unreachable|fetch failed|could not resolve/i;
const ASIDE = /^\W*(?:npm )?(?:warn|warning|info|notice)\b/i;
const LAST_LINES = 30;
const READ_ONLY = /Read-only file system|\bEROFS\b/;

/** A tool may try a host, warn of it and get on without it. Only a warning just before the end can be why it ended. */
function blamesNetwork(lines: string[], hosts: string[]): boolean {
  const telling = lines.filter((line, index) => index >= lines.length - LAST_LINES || !ASIDE.test(line));
  return (
    hosts.length > 0 && telling.some((line) => NETWORK_ERROR.test(line) || hosts.some((name) => line.includes(name)))
  );
}

/** Null where a command passed, or failed on the code's own account. */
export async function whyCannotRun(host: Host, run: CommandRun, report: TestReport | null): Promise<CannotRun | null> {
  if (run.passed) return null;
  if (run.lackedService) {
    return { cause: 'service', detail: run.ending, fix: `Read its log, and correct \`services\` in ${CONFIG}.` };
  }
  if (run.overLimit) {
    return { cause: 'sandbox', detail: run.ending, fix: "Have it use less, or raise that limit in Swell's settings." };
  }
  if (run.timedOut) {
    const fix = `Raise \`timeouts.check_minutes\` in ${CONFIG}, or name a command that ends by itself.`;
    return { cause: 'timeout', detail: run.ending, fix };
  }
  // Where some tests pass and others fail, the suite runs, and the names say the rest.
  const statuses = new Set(report?.tests.map(({ status }) => status));
  if (statuses.has('passed') && statuses.has('failed')) return null;

  const lines = run.output.split('\n').map((line) => line.slice(0, LONGEST_LINE).trim());
  const hosts = run.refusedHosts;
  if (blamesNetwork(lines, hosts)) {
    const detail = `the sandbox refused connections to ${hosts.slice(0, 10).join(', ')}`;
    return { cause: 'sandbox', detail, fix: `List the hosts that it needs under \`network\` in ${CONFIG}.` };
  }
  const hidden = await host.hiddenPathsIn(run.output);
  if (hidden.length > 0) {
    const fix = "Add the folder to `SWELL_SANDBOX_PATHS` in Swell's settings.";
    return { cause: 'sandbox', detail: `the sandbox does not show ${hidden.join(', ')}`, fix };
  }
  const missing = lines.find((line) => NOT_FOUND.some((pattern) => pattern.test(line)));
  if (missing || /^exit code 12[67]$/.test(run.ending)) {
    const fix = `Have \`setup\` install it, put it on the PATH of Swell's host, or correct \`checks\` in ${CONFIG}.`;
    return { cause: 'not-found', detail: missing ?? `a program cannot be started (${run.ending})`, fix };
  }
  const readOnly = lines.find((line) => READ_ONLY.test(line));
  if (!readOnly) return null;
  return { cause: 'sandbox', detail: readOnly, fix: 'Have it write only to the checkout, $HOME or $TMPDIR.' };
}

export function setupFailed(ending: string): CannotRun {
  return { cause: 'setup', detail: `setup fails (${ending})`, fix: `Mend it, or set \`setup\` in ${CONFIG}.` };
}
