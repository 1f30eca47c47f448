import type { Issue } from '../../schemas/issue.ts';
import { commitMessage, squashMessage } from '../render/commit-message.ts';

/** The subject that one commit of all the planned tasks would have. */
export function conventionalTitle(issue: Issue): string {
  const planned = (issue.execution?.tasks ?? []).filter(({ origin }) => origin === 'plan');
  return squashMessage(
    issue,
    planned.map(({ task }) => commitMessage(issue, task)),
  ).replace(/\n.*/s, '');
}
