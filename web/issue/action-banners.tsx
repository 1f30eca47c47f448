import type { ComponentChildren, VNode } from 'preact';
import { call, type IssueProps } from '../api.ts';
import { dayAndClock } from '../format.ts';
import { LOOKS, type Tone } from '../looks.ts';
import { List, Notice, Text } from '../parts/basics.tsx';
import { RetryForm } from './failure.tsx';
import { ReplyForm } from './reply-form.tsx';

type Question = { question: string; options?: string[]; recommended?: string | null };

function Questions({ id, title, questions }: { id: string; title: string; questions: Question[] }): VNode {
  return (
    <Notice tone="warn" title={title}>
      {questions.map(({ question, options = [], recommended }) => [
        <Text text={question} />,
        <List items={options} />,
        <Text class="muted" text={recommended && `Recommended: ${recommended}`} />,
      ])}
      <ReplyForm
        name="answer"
        label="Your answer"
        button="Send answer"
        onSend={(text) => call('issue.answer', { id, text })}
      />
    </Notice>
  );
}

/** Why the issue stands still, and what a person can do about it. */
export function ActionsRequired({ page: { issue, waiting, orders } }: IssueProps): ComponentChildren {
  const { id, suspension, phase, placement, execution } = issue;
  const notices: [Tone, title: string, text: string, form?: VNode][] = [];
  const questions: Question[] = [...issue.questions];
  const open = suspension?.kind !== 'cancelled';
  const retry = open && orders.includes('retry') ? <RetryForm id={id} /> : undefined;
  if (suspension) {
    const [words, tone] = LOOKS[suspension.kind];
    const until = 'until' in suspension && suspension.until ? ` until ${dayAndClock(suspension.until)}` : '';
    notices.push([tone, words + until, suspension.reason, retry]);
  } else if (retry) notices.push(['warn', 'Some tasks are missing', 'A retry runs only those.', retry]);
  else if (placement?.kind === 'ask') notices.push(['warn', 'A maintainer has to choose the order', placement.reason]);
  else if (placement?.kind === 'wait') notices.push(['idle', 'In the queue', placement.reason]);
  for (const { task, state, answer } of execution?.tasks ?? []) {
    if (!open || state.status !== 'pending' || !waiting.includes(task.id)) continue;
    const text = answer === null ? task.title : `Someone without write access answered: ${answer}`;
    if (state.awaits?.kind === 'answer') questions.push({ question: `${task.id}: ${state.awaits.question}` });
    else notices.push(['warn', `${task.id} waits for approval`, text]);
  }
  if (phase === 'planned' && issue.snapshot.unreviewed)
    notices.push(['warn', 'Read with care', 'The plan draws on text from someone without write access.']);
  if (issue.textChanged)
    notices.push(['idle', 'The issue was edited', 'Swell works from the text shown here until it plans again.']);
  const asker = phase === 'planning' ? 'The planner asks' : 'An agent asks';
  return [
    notices.map(([tone, title, text, form]) => (
      <Notice key={title} tone={tone} title={title} text={text}>
        {form}
      </Notice>
    )),
    open && questions.length > 0 && <Questions id={id} questions={questions} title={asker} />,
  ];
}
