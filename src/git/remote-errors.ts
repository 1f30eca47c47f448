import { InputError, TransientError } from '../../schemas/errors.ts';
import { networkAdvice } from '../network/explain.ts';

const WORKFLOW_REFUSAL = /refusing to allow .*? to create or update workflow [`'](?<file>.+?)[`']/;
const RULE_REFUSAL = /\bGH0\d\d\b|protected branch|rule violations/i;
const NO_ACCESS = /repository .*not found|does not appear to be a git repository|returned error: 40[34]|Permission to/i;
const NO_LOGIN = /could not read Username|Authentication failed|returned error: 401/;

/** GitHub takes a workflow file from an App only if another branch has it as it is. */
export class WorkflowRefusal extends InputError {}

/** What the server said, without git's decoration. */
function serverWords(output: string): string {
  const lines = output.split('\n').filter((line) => line.startsWith('remote:'));
  const words = lines.map((line) => line.replace(/^remote:\s*(error:|-)?/, '').trim());
  return words.filter(Boolean).join(' ').slice(0, 1000);
}

/** Why a fetch or a push did not get through. */
export function transportError(action: string, output: string, hadToken: boolean): Error {
  const detail = output.replace(/\s+/g, ' ').slice(-600);
  const advice = networkAdvice(output);
  if (advice) return new TransientError(`Could not ${action}. ${advice} Git says: ${detail}`);
  // A refused token may just have expired, and the next attempt gets a new one.
  if (NO_ACCESS.test(output) || (NO_LOGIN.test(output) && !hadToken)) {
    return new InputError(`Could not ${action}. Check that the repository exists and Swell has access: ${detail}`);
  }
  return new TransientError(`Could not ${action}: ${detail}`);
}

/** Why the remote, once reached, turned a ref down. */
export function refusalError(ref: string, reason: string, output: string): Error {
  const file = WORKFLOW_REFUSAL.exec(output)?.groups?.file;
  if (file) {
    return new WorkflowRefusal(
      `The push was refused because it changes the workflow file ${file}. ` +
        'Make that change by hand, or grant the App the "workflows" permission, then retry.',
    );
  }
  const words = serverWords(output) || reason;
  if (RULE_REFUSAL.test(output)) {
    return new InputError(`A rule refused the push to ${ref}: ${words} Meet the rule or exempt the App, then retry.`);
  }
  if (/checked out|current branch/.test(reason)) {
    return new InputError(`${ref} is checked out, so Swell leaves it alone. Switch to another branch, then retry.`);
  }
  const blocker = /'(?<name>refs\/[^']+)' exists; cannot create/.exec(output)?.groups?.name;
  if (blocker) return new InputError(`${ref} cannot be created while ${blocker} exists. Rename that one, then retry.`);
  if (/declined|denied|deny|prohibited|not allowed|conflict/.test(reason)) {
    return new InputError(`The remote refused the push to ${ref} (${reason}): ${words} Mend that, then retry.`);
  }
  return new TransientError(`The push to ${ref} failed (${reason}): ${words}`);
}
