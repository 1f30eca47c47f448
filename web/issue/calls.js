import { html } from '../html.js';
import { useOrder } from '../live.js';
import { Notice, Prose, wordOf } from '../parts/basics.js';

function Question({ question: { question, options = [], recommended } }) {
  return html`
    <p><${Prose} text=${question} /></p>
    ${options.length > 0 && html`<ul>${options.map((option) => html`<li><${Prose} text=${option} /></li>`)}</ul>`}
    ${recommended && html`<p class="muted">Recommended: <${Prose} text=${recommended} /></p>`}`;
}

function Questions({ id, title, questions }) {
  const { send, busy, error } = useOrder();
  const submit = async (event) => {
    event.preventDefault();
    const form = event.target;
    if (await send('issue.answer', { id, text: form.elements.answer.value })) form.reset();
  };
  return html`
    <${Notice} tone="warn" title=${title}>
      ${questions.map((question) => html`<${Question} question=${question} />`)}
      <form class="answer" onSubmit=${submit}>
        <textarea id="answer" name="answer" rows="2" required aria-label="Your answer" placeholder="Answer in your own words" />
        <button type="submit" aria-disabled=${busy}>Send answer</button>
      </form>
      ${error && html`<p role="alert"><${Prose} text=${error} /></p>`}
    <//>`;
}

/** Why the issue stands still, and what a person can do about it. */
export function Calls({ page: { issue, waiting } }) {
  const { id, hold, phase, placement } = issue;
  const runs = issue.execution?.tasks.filter(({ task }) => waiting.includes(task.id)) ?? [];
  const blocked = runs.filter(({ question }) => question !== null);
  const open = hold?.kind !== 'cancelled';
  const questions =
    phase === 'planning'
      ? issue.questions
      : blocked.map(({ task, question }) => ({ question: `${task.id}: ${question}` }));
  const notice = (tone, title, text) => html`<${Notice} tone=${tone} title=${title}><${Prose} text=${text} /><//>`;
  return html`
    ${hold && notice(hold.kind === 'failed' ? 'bad' : 'idle', wordOf(hold.kind), hold.reason)}
    ${
      open &&
      questions.length > 0 &&
      html`<${Questions} id=${id} questions=${questions} title=${phase === 'planning' ? 'The planner asks' : 'An agent asks'} />`
    }
    ${
      open &&
      runs
        .filter(({ question }) => question === null)
        .map(({ task, answer }) =>
          notice(
            'warn',
            `${task.id} waits for approval`,
            answer === null ? task.title : `Someone without write access answered: ${answer}`,
          ),
        )
    }
    ${!hold && phase === 'queued' && placement?.kind === 'ask' && notice('warn', 'A maintainer has to choose the order', placement.reason)}
    ${!hold && phase === 'queued' && placement?.kind === 'wait' && notice('idle', 'In the queue', placement.reason)}
    ${phase === 'planned' && issue.snapshot.unreviewed && notice('warn', 'Read with care', 'The plan draws on text from someone without write access.')}
    ${issue.textChanged && notice('idle', 'The issue was edited', 'Swell works from the earlier text, shown here, until the issue is planned again.')}`;
}
