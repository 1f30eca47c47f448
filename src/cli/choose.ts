import { InputError } from '../../schemas/errors.ts';
import type { Issue } from '../../schemas/issue.ts';
import type { WorkflowReport } from '../../schemas/workflows.ts';
import type { Terminal } from '../commands/terminal.ts';
import { unaskedChoice } from '../domain/workflow-choices.ts';
import { awaitsChoice } from '../domain/workflow-reports.ts';
import { viewOf } from '../workflows/report-text.ts';
import type { Choice } from '../workflows/workflow.ts';
import type { Client } from './client.ts';

interface Session {
  client: Client;
  terminal: Terminal;
}

async function send({ client }: Session, id: string, { approve, dismiss }: Choice): Promise<void> {
  // First, so that `all` leaves the dismissed ones out.
  if (dismiss !== undefined) await client.call('issue.dismiss', { id, choice: dismiss });
  if (approve !== undefined) await client.call('issue.approve', { id, choice: approve });
}

async function ask(session: Session, id: string, report: WorkflowReport): Promise<boolean> {
  for (;;) {
    const reply = await session.terminal.ask(viewOf(report).question);
    if (!reply || /^no?$/i.test(reply)) return false;
    const dismiss = /^dismiss\b(.*)/i.exec(reply)?.[1];
    try {
      await send(session, id, dismiss === undefined ? { approve: reply.replace(/^y(es)?$/i, 'all') } : { dismiss });
      return true;
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
      session.terminal.warn(error.message);
    }
  }
}

/** Gives a function that chooses from a resting issue's workflow report: by the flags, once, or else by asking. */
export function chooser(
  session: Session,
  { choice, yes }: { choice?: Choice; yes?: boolean },
): (issue: Issue) => Promise<boolean> {
  let chosen = false;
  return async (issue) => {
    const { id, state } = issue;
    const report = issue.workflowReport;
    if (!report || chosen) return false;
    const waits = state === 'planned';
    const hasOpen = state === 'completed' && awaitsChoice(issue);
    if (!choice && !yes) return waits && ask(session, id, report);
    const unasked = waits ? unaskedChoice(report) : null;
    const given = choice ?? (unasked ? { approve: unasked } : null);
    if (!given || !(waits || hasOpen)) return false;
    chosen = true;
    await send(session, id, given);
    return true;
  };
}
