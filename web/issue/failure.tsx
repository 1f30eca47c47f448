import type { ComponentChildren, VNode } from 'preact';
import type { Evidence } from '../../schemas/evidence.ts';
import type { TaskRun } from '../../schemas/execution.ts';
import { call, type IssueProps } from '../api.ts';
import { count } from '../format.ts';
import { Panel, prose, Scrolls, Text } from '../parts/basics.tsx';
import { TaskTranscript } from './activity-tab.tsx';
import { TaskPatch } from './diff-tab.tsx';
import { TestsByName } from './evidence-tab.tsx';
import { ReplyForm } from './reply-form.tsx';

/** Each loads its own patch and transcript, so those past this many are left to the tabs. */
const MOST_SHOWN = 5;

export function RetryForm({ id }: { id: string }): VNode {
  return (
    <ReplyForm
      optional
      name="hint"
      label="Hint for the agent (optional)"
      example="For example: the tests need TZ=UTC"
      button="Retry"
      onSend={(hint) => call('issue.retry', { id, hint })}
    />
  );
}

function failingOutput({ failures, tests }: Evidence): ComponentChildren {
  // The first is open. The others are often the same test, run by a criterion.
  const logs = failures.map(({ item, actual, log }, index) => (
    <details open={index === 0}>
      <summary>
        <span class="grows">{prose(`${item}: ${actual}`)}</span>
      </summary>
      <Scrolls class="output" label={`Output of ${item}`}>
        <pre>{log.trim() || 'It gave no output.'}</pre>
      </Scrolls>
    </details>
  ));
  return [<h3>What failed</h3>, tests && <TestsByName tests={tests} />, logs];
}

function FailedTask({ id, run: { task, state, evidence, attempts } }: { id: string; run: TaskRun }): VNode {
  const error = state.status === 'failed' && state.error;
  return (
    <Panel title={`${task.id} failed: ${task.title}`} aside={count(attempts, 'attempt')}>
      <div class="failure">
        <div>{evidence?.failures.length ? failingOutput(evidence) : <Text class="written" text={error} />}</div>
        <div>
          <h3>Its patch, which a retry starts from</h3>
          <TaskPatch id={id} task={task.id} />
          <h3>What the agent said and did</h3>
          <TaskTranscript id={id} task={task.id} />
        </div>
      </div>
    </Panel>
  );
}

/** All that it takes to write a good hint, in one place. */
export function Failures({ page: { issue, evidence } }: IssueProps): ComponentChildren {
  const failed = issue.execution?.tasks.filter(({ state }) => state.status === 'failed') ?? [];
  if (failed.length > 0) {
    return failed.slice(0, MOST_SHOWN).map((run) => <FailedTask key={run.task.id} id={issue.id} run={run} />);
  }
  if (issue.state !== 'failed' || !evidence?.failures.length) return null;
  return (
    <Panel title="The whole change failed its checks">
      <div class="failure">
        <div>{failingOutput(evidence)}</div>
      </div>
    </Panel>
  );
}
