import { setTimeout as delay } from 'node:timers/promises';
import type { Issue } from '../../schemas/issue.ts';
import { obstacleOf, progressLines, proposalText, questionsText } from '../render/terminal-run.ts';
import { reportTerminalText } from '../workflows/report-text.ts';
import type { Session } from './follow.ts';

const LOOK_MS = 300;

function restText(issue: Issue): string | null {
  if (issue.state === 'planned') {
    const offer = issue.workflowReport ? `${reportTerminalText(issue.workflowReport)}\n` : proposalText(issue);
    return `${offer}Approve it with: swell issue approve ${issue.id}\n`;
  }
  if (issue.questions.length > 0) {
    return `${questionsText(issue.questions)}\nAnswer with: swell issue answer ${issue.id} "…"\n`;
  }
  if (issue.state === 'needs-input') return `${issue.id} needs you: swell issue show ${issue.id}`;
  const obstacle = obstacleOf(issue);
  if (obstacle) return `${issue.id}: ${obstacle}`;
  return issue.execution?.publication ? `${issue.id} is on the branch ${issue.branch}.` : null;
}

/** Stays until the work that this process took up has come to rest, since it would stop with the process. */
export async function settle({ client, terminal }: Session): Promise<Issue[]> {
  const last = new Map<string, Issue>();
  for (let ids = await client.attended(); ids.length > 0; ids = [...last.keys()]) {
    const { issues, moving, modelPause } = await client.call('run.watch', { ids });
    for (const issue of issues) {
      for (const line of progressLines(last.get(issue.id) ?? null, issue)) {
        terminal.say(issues.length > 1 && !line.startsWith(issue.id) ? `${issue.id}${line}` : line);
      }
      last.set(issue.id, issue);
    }
    if (!moving) {
      for (const text of issues.flatMap((issue) => restText(issue) ?? [])) terminal.say(text);
      if (modelPause) terminal.warn('The model refuses Swell. Once that is mended, `swell queue resume` continues.');
      return issues;
    }
    await delay(LOOK_MS);
  }
  return [];
}
