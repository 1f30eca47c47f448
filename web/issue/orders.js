import { useRef } from 'preact/hooks';
import { html } from '../html.js';
import { useOrder } from '../live.js';
import { Notice, Prose } from '../parts/basics.js';

const NAMES = { plan: 'Plan', resume: 'Resume', retry: 'Retry', pause: 'Pause', cancel: 'Cancel work' };

function approveName({ issue, solutions }, chosen) {
  if (issue.phase === 'planning') return 'Accept as recommended';
  if (issue.phase !== 'planned') return 'Approve checkpoint';
  return solutions.length > 1 ? `Approve solution ${chosen + 1}` : 'Approve plan';
}

export function Orders({ page, chosen }) {
  const { issue, orders, label } = page;
  const { send, busy, error } = useOrder();
  const dialog = useRef();
  const give = (order, more) => send(`issue.${order}`, { id: issue.id, ...more });
  const press = (order) => {
    if (order === 'cancel') return dialog.current.showModal();
    // Names what this page shows, so that a newer plan is never approved unseen.
    const seen = { solution: chosen + 1, seen_at: new Date(issue.updatedAt).toISOString() };
    return give(order, order === 'approve' ? seen : {});
  };
  const confirm = () => {
    dialog.current.close();
    give('cancel');
  };
  return html`
    <div class="tools">
      ${orders.map(
        (order, index) => html`
          <button type="button" key=${order} id="order-${order}" aria-disabled=${busy} onClick=${() => press(order)}
            class=${index === 0 && order !== 'pause' && order !== 'cancel' ? 'primary' : ''}>
            ${NAMES[order] ?? approveName(page, chosen)}
          </button>`,
      )}
    </div>
    ${error && html`<${Notice} tone="bad"><${Prose} text=${error} /><//>`}
    <dialog ref=${dialog} aria-labelledby="cancel-title">
      <h2 id="cancel-title">Cancel the work on ${label}?</h2>
      <p>Running agents end at once. Finished tasks are kept, and Retry takes the work up again.</p>
      <div class="tools">
        <button type="button" onClick=${() => dialog.current.close()}>Keep it</button>
        <button type="button" class="danger" onClick=${confirm}>Yes, cancel</button>
      </div>
    </dialog>`;
}
