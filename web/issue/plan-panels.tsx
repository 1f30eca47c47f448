import type { ComponentChildren, VNode } from 'preact';
import type { TaskRun } from '../../schemas/execution.ts';
import type { Plan } from '../../schemas/plan.ts';
import { call, type IssueProps } from '../api.ts';
import { count, dotted, usd } from '../format.ts';
import { LOOKS, type State } from '../looks.ts';
import { badge, Empty, List, longProse, Panel, Terms, Text } from '../parts/basics.tsx';
import { Graph, type GraphNode } from '../parts/graph.tsx';
import { Results, TestsByName } from './evidence-tab.tsx';
import { ReplyForm } from './reply-form.tsx';
import { Timeline } from './timeline-and-events.tsx';

/** A task that is only proposed has no run yet. */
type ShownTask = Pick<TaskRun, 'task' | 'wave'> & Partial<TaskRun> & { status?: State; costUsd?: number };
export type ChoiceProps = IssueProps & { chosen: number; onChoose: (index: number) => void };

const NO_CHECKS = 'This repository has no checks. Name them under `checks` in `.github/swell.yml`.';

function taskDetails({ task, status, state, attempts = 0, findings, evidence, costUsd }: ShownTask): VNode {
  const files = task.files.map(({ path, action, change }) => [
    `${action} `,
    <code>{path}</code>,
    change && `: ${change}`,
  ]);
  const facts = dotted(
    task.checkpoint && 'checkpoint',
    attempts > 1 && count(attempts, 'attempt'),
    !!costUsd && usd(costUsd),
  );
  return (
    <details key={task.id}>
      <summary>
        <span class="label">{task.id}</span>
        <span class="grows">{task.title}</span>
        <span class="muted">{facts}</span>
        {status && badge(status)}
      </summary>
      <div class="inside">
        <Text class="written" text={task.description} />
        {state?.status === 'failed' && [<h3>What went wrong</h3>, <Text class="written" text={state.error} />]}
        <List title="After" items={task.depends_on} />
        <List title="Files" items={[...files, ...task.scope.map((glob) => ['may touch ', <code>{glob}</code>])]} />
        <List title="Steps" items={task.implementation} />
        <List title="Done when" items={task.criteria.map(({ text }) => text)} />
        {findings && [<h3>The agent says</h3>, <Text class="written" text={findings} />]}
        {evidence && [
          <h3>Swell saw</h3>,
          evidence.tests && <TestsByName tests={evidence.tests} />,
          <Results {...evidence} />,
        ]}
      </div>
    </details>
  );
}

function Outline({ plan, runs }: { plan: Omit<Plan, 'tasks'>; runs: ShownTask[] }): VNode {
  const nodes = runs.map(({ task: { id, title, depends_on }, wave, status }): GraphNode => {
    const [note, tone] = status ? LOOKS[status] : (['', 'idle'] as const);
    return { id, name: id, title, note, tone, level: wave, after: depends_on };
  });
  const levels = Object.entries(plan.analysis).map(([name, level]) => `${level} ${name}`);
  return (
    <Panel title={plan.summary || 'Plan'} aside={dotted(count(runs.length, 'task'), ...levels)}>
      <Text class="padded written approach" text={plan.approach} />
      <Text class="padded written approach" text={plan.reproduction && `Reproduced: ${plan.reproduction}`} />
      {plan.assumptions?.map((text) => (
        <Text class="padded approach" text={`Assumed: ${text}`} />
      ))}
      {runs.length > 0 && <Graph label="Task graph" levelName="Wave" nodes={nodes} />}
      {runs.map(taskDetails)}
    </Panel>
  );
}

/** Whole and wrapped, with invisible characters spelled out, so that no part of a command is out of sight. */
function spelled(name: string, command: string): [string, VNode] {
  const spell = (sign: string) => `\\u{${sign.codePointAt(0)?.toString(16)}}`;
  return [name, <pre>{command.replace(/(?![\n\t])[\p{Cc}\p{Cf}]/gu, spell)}</pre>];
}

export function Commands({ title, page, runs }: IssueProps & { title: string; runs: ShownTask[] }): VNode {
  const { setup, checks = [] } = page.issue.policy?.commands ?? {};
  const commands = checks.map(({ name, command }) => spelled(`Check: ${name}`, command));
  if (setup) commands.unshift(spelled('Setup', setup));
  for (const { task } of runs) {
    for (const { command } of task.criteria) if (command) commands.push(spelled(`Criterion of ${task.id}`, command));
  }
  return (
    <Panel title={title}>
      <Terms class="commands padded" terms={commands} />
      <Text class="padded muted" text={checks.length === 0 && NO_CHECKS} />
    </Panel>
  );
}

export function Proposal({ page, chosen, onChoose }: ChoiceProps): ComponentChildren {
  const [solution, proposal] = [page.solutions[chosen], page.issue.proposal];
  if (!solution || !proposal) return null;
  const choices = page.solutions.map(({ plan }, index) => (
    <label>
      <input type="radio" name="solution" checked={index === chosen} onChange={() => onChoose(index)} />
      <span>
        <b>{index === 0 ? 'Solution 1, recommended' : `Solution ${index + 1}`}</b>
        {plan.summary}
      </span>
    </label>
  ));
  return [
    choices.length > 1 && (
      <div class="choices" role="radiogroup" aria-label="Solution">
        {choices}
      </div>
    ),
    <Outline {...solution} />,
    <Commands title="Commands that approval allows" page={page} runs={solution.runs} />,
    proposal.notes.length + proposal.changes.length > 0 && (
      <Panel title={`Version ${proposal.version}`}>
        <div class="inside">
          <List title="Changed" items={proposal.changes} />
          <List title="Notes" items={proposal.notes} />
        </div>
      </Panel>
    ),
  ];
}

export function Execution({ page }: IssueProps): ComponentChildren {
  const { id, execution, state } = page.issue;
  if (!execution && state === 'planning') return <Empty title="The plan is being made" text="Activity shows how." />;
  if (!execution && page.conclusion) {
    return (
      <Panel title={page.conclusion.title} aside="Written by a model that read the code">
        <div class="padded written">{longProse(page.conclusion.text)}</div>
        <div class="foot">
          <ReplyForm
            name="guidance"
            label="Swell made no change. If one is needed, say which"
            button="Plan again"
            onSend={(guidance) => call('issue.plan', { id, guidance })}
          />
        </div>
      </Panel>
    );
  }
  if (!execution) return <Empty title="No plan yet" text="Its tasks and commands show here before anything runs." />;
  const runs = execution.tasks.map((run): ShownTask => {
    const costUsd = page.spend.byTask.find(({ task }) => task === run.task.id)?.costUsd;
    return { ...run, costUsd, status: page.waiting.includes(run.task.id) ? 'needs-you' : run.state.status };
  });
  return [
    <Outline plan={execution.plan} runs={runs} />,
    page.timeline.length > 0 && <Timeline page={page} />,
    <Commands title="Commands that were approved" page={page} runs={runs} />,
  ];
}
