import { InputError } from '../../schemas/errors.ts';
import type { Issue } from '../../schemas/issue.ts';
import type { WorkflowReport } from '../../schemas/workflows.ts';
import type { Terminal } from '../commands/terminal.ts';
import { unaskedChoice } from '../workflows/builtin/choices.ts';
import type { Client } from './client.ts';

const QUESTIONS: Record<WorkflowReport['kind'], string> = {
  clean: 'Clean which categories, up to which risk? [such as "artefacts code medium"; y: all of low risk; N]',
  discover: 'File which findings? [such as "1 3-5" or "all"; "dismiss 2" sets one aside; N]',
};

interface Door {
  client: Client;
  terminal: Terminal;
}

/** What the command line has chosen from a workflowReport. */
export interface Choice {
  approve?: string;
  dismiss?: string;
}

async function send({ client }: Door, id: string, { approve, dismiss }: Choice): Promise<void> {
  // First, so that `all` leaves the dismissed ones out.
  if (dismiss !== undefined) await client.call('issue.dismiss', { id, choice: dismiss });
  if (approve !== undefined) await client.call('issue.approve', { id, choice: approve });
}

async function ask(door: Door, id: string, { kind }: WorkflowReport): Promise<boolean> {
  for (;;) {
    const reply = await door.terminal.ask(QUESTIONS[kind]);
    if (!reply || /^no?$/i.test(reply)) return false;
    const dismiss = /^dismiss\b(.*)/i.exec(reply)?.[1];
    try {
      await send(door, id, dismiss === undefined ? { approve: reply.replace(/^y(es)?$/i, 'all') } : { dismiss });
      return true;
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
      door.terminal.warn(error.message);
    }
  }
}

/** Gives a function that chooses from a resting issue's workflowReport: by the flags, once, or else by asking. */
export function chooser(
  door: Door,
  { choice, yes }: { choice?: Choice; yes?: boolean },
): (issue: Issue) => Promise<boolean> {
  let chosen = false;
  return async ({ id, workflowReport, state }) => {
    if (!workflowReport || chosen) return false;
    const waits = state === 'planned';
    const hasOpen = workflowReport.kind === 'discover' && state === 'completed' && workflowReport.findings.length > 0;
    if (!choice && !yes) return waits && ask(door, id, workflowReport);
    const unasked = waits ? unaskedChoice(workflowReport) : null;
    const given = choice ?? (unasked ? { approve: unasked } : null);
    if (!given || !(waits || hasOpen)) return false;
    chosen = true;
    await send(door, id, given);
    return true;
  };
}
