import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import type { IssueProps } from '../api.ts';
import { useCommand } from '../live.ts';
import { Button, Problem } from '../parts/basics.tsx';
import { Confirm } from '../parts/confirm.tsx';

/** One approval releases every task that waits, so the button names all that it would allow. */
function waitingFor({ issue, waiting }: IssueProps['page']): string {
  const awaited = (issue.execution?.tasks ?? []).flatMap(({ task, state }) =>
    state.status === 'pending' && state.awaits && waiting.includes(task.id) ? [state.awaits] : [],
  );
  const checkpoint = awaited.some(({ kind }) => kind === 'approval') && 'checkpoint';
  const amendment = awaited.some((wait) => wait.kind === 'answer' && wait.amendment) && 'amendment';
  return [checkpoint, amendment].filter(Boolean).join(' and ');
}

function approveName(page: IssueProps['page'], chosen: number): string {
  if (page.issue.phase === 'planning') return 'Accept as recommended';
  if (page.issue.phase !== 'planned') return `Approve ${waitingFor(page)}`;
  return page.solutions.length > 1 ? `Approve solution ${chosen + 1}` : 'Approve plan';
}

export function CommandButtons({ page, chosen, onEdit }: IssueProps & { chosen: number; onEdit: () => void }): VNode {
  const { id, updatedAt } = page.issue;
  const { send, busy, error } = useCommand();
  const [confirming, setConfirming] = useState(false);
  // Names what this page shows, so that a newer plan is never approved unseen.
  const seen = { solution: chosen + 1, seen_at: new Date(updatedAt).toISOString() };
  const buttons = [
    { name: 'plan', text: 'Plan', class: 'primary', onClick: () => send('issue.plan', { id }) },
    {
      name: 'approve',
      text: approveName(page, chosen),
      class: 'primary',
      onClick: () => send('issue.approve', { id, ...seen }),
    },
    { name: 'resume', text: 'Resume', class: 'primary', onClick: () => send('issue.resume', { id }) },
    { name: 'retry', text: 'Retry', class: 'primary', onClick: () => send('issue.retry', { id }) },
    { name: 'pause', text: 'Pause', onClick: () => send('issue.pause', { id }) },
    { name: 'cancel', text: 'Cancel work', onClick: () => setConfirming(true) },
  ] as const;
  // Where work has failed, the button is beside the field for a hint.
  const offered = page.orders.filter((name) => name !== 'retry' || page.issue.state === 'cancelled');
  return (
    <>
      <div class="tools">
        {buttons.map(
          ({ name, ...rest }) => offered.includes(name) && <Button id={`command-${name}`} busy={busy} {...rest} />,
        )}
        <Button id="command-edit" text="Edit" onClick={onEdit} />
      </div>
      <Problem text={error} />
      {confirming && (
        <Confirm
          danger
          title={`Cancel the work on ${page.label}?`}
          text="Running agents end at once. Finished tasks are kept, and Retry takes the work up again."
          yes="Yes, cancel"
          no="Keep it"
          onYes={() => send('issue.cancel', { id })}
          onClose={() => setConfirming(false)}
        />
      )}
    </>
  );
}
