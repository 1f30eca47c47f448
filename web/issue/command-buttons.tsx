import type { VNode } from 'preact';
import { useRef } from 'preact/hooks';
import type { IssueProps } from '../api.ts';
import { useCommand } from '../live.ts';
import { Button, Problem } from '../parts/basics.tsx';

function approveName({ issue, solutions }: IssueProps['page'], chosen: number): string {
  if (issue.phase === 'planning') return 'Accept as recommended';
  if (issue.phase !== 'planned') return 'Approve checkpoint';
  return solutions.length > 1 ? `Approve solution ${chosen + 1}` : 'Approve plan';
}

export function CommandButtons({ page, chosen }: IssueProps & { chosen: number }): VNode {
  const { id, updatedAt } = page.issue;
  const { send, busy, error } = useCommand();
  const dialog = useRef<HTMLDialogElement>(null);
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
    { name: 'cancel', text: 'Cancel work', onClick: () => dialog.current?.showModal() },
  ] as const;
  const confirm = () => {
    dialog.current?.close();
    send('issue.cancel', { id });
  };
  return (
    <>
      <div class="tools">
        {buttons.map(
          ({ name, ...rest }) => page.orders.includes(name) && <Button id={`command-${name}`} busy={busy} {...rest} />,
        )}
      </div>
      <Problem text={error} />
      <dialog ref={dialog} aria-labelledby="cancel-title">
        <h2 id="cancel-title">Cancel the work on {page.label}?</h2>
        <p>Running agents end at once. Finished tasks are kept, and Retry takes the work up again.</p>
        <div class="tools">
          <Button text="Keep it" onClick={() => dialog.current?.close()} />
          <Button text="Yes, cancel" class="danger" onClick={confirm} />
        </div>
      </dialog>
    </>
  );
}
