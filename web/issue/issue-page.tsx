import type { ComponentChild, FunctionComponent, VNode } from 'preact';
import { useState } from 'preact/hooks';
import type { IssueProps } from '../api.ts';
import { ago, compact, issuePath, usd } from '../format.ts';
import { about, useOutput } from '../live.ts';
import {
  badge,
  issueLink,
  type Link,
  Loaded,
  Nav,
  outsideLink,
  Panel,
  prose,
  type Row,
  Scrolls,
  Table,
  Terms,
  useTitle,
} from '../parts/basics.tsx';
import { ActionsRequired } from './actions-required.tsx';
import { Activity } from './activity.tsx';
import { CommandButtons } from './command-buttons.tsx';
import { Diff } from './diff.tsx';
import { EvidenceTab } from './evidence.tsx';
import { Events } from './history.tsx';
import { type ChoiceProps, Execution, Proposal } from './plan.tsx';

function Facts({ page: { issue, parent, spend } }: IssueProps): VNode {
  const { pull, snapshot } = issue;
  const facts: Record<string, ComponentChild> = {
    Priority: `P${issue.priority}`,
    Cost: usd(spend.totalUsd),
    Tokens: `${compact(spend.inputTokens)} in, ${compact(spend.outputTokens)} out`,
    'Pull request': pull && outsideLink(pull.url, `#${pull.number}, ${pull.state}`),
    Branch: issue.branch && <code>{issue.branch}</code>,
    'Stacked on': parent && issueLink(parent.id, parent.label),
    After: issue.after.join(', '),
    'Approved by': issue.execution?.approvedBy,
    Id: issue.id,
  };
  return (
    <aside>
      <Panel title="Details">
        <Terms class="facts padded" terms={Object.entries(facts).filter(([, value]) => value)} />
      </Panel>
      <Panel title="Issue" aside={snapshot.author}>
        <Scrolls class="padded written" label="The issue's text">
          {prose(snapshot.body || 'It has only a title.')}
        </Scrolls>
      </Panel>
    </aside>
  );
}

function Subject(props: ChoiceProps): VNode {
  const { workflowReport: report, solutions } = props.page;
  if (!report) return solutions.length > 0 ? <Proposal {...props} /> : <Execution {...props} />;
  const columns = Object.fromEntries(report.head.map((name) => [name, '']));
  const rows = report.rows.map((cells, index): Row => [index, ...cells.map(prose)]);
  return (
    <Panel title="What was found" aside="Choose in a comment on the issue, or with the command line">
      <p class="padded">{prose(report.statusText)}</p>
      {rows.length > 0 && <Table label="What was found" columns={columns} rows={rows} />}
    </Panel>
  );
}

function Overview(props: ChoiceProps): VNode {
  return (
    <div class="split">
      <div>
        <Subject {...props} />
      </div>
      <Facts {...props} />
    </div>
  );
}

const TABS: (Link & { View: FunctionComponent<ChoiceProps> })[] = [
  { path: '', name: 'Overview', View: Overview },
  { path: 'activity', name: 'Activity', View: Activity },
  { path: 'evidence', name: 'Evidence', View: EvidenceTab },
  { path: 'diff', name: 'Diff', View: Diff },
  { path: 'events', name: 'Events', View: Events },
];

function Issue({ page, tab }: IssueProps & { tab?: string }): VNode {
  const { issue, label, repository, url } = page;
  const version = issue.proposal?.version;
  const [choice, setChoice] = useState({ version, index: 0 });
  const chosen = choice.version === version ? choice.index : 0;
  const { View = Overview, path = '' } = TABS.find((one) => one.path === tab) ?? {};
  useTitle(`${label} ${issue.snapshot.title}`);
  return (
    <>
      <p class="crumbs">{outsideLink(url, `${repository} ${label}`)}</p>
      <div class="heading">
        <div>
          <h1>{issue.snapshot.title}</h1>
          <p class="status-text" role="status">
            {badge(issue.state)}
          </p>
          <span class="muted">Changed {ago(issue.updatedAt)}</span>
        </div>
        <CommandButtons page={page} chosen={chosen} />
      </div>
      <ActionsRequired page={page} />
      <Nav class="tabs" label="Parts of the issue" base={issuePath(issue.id)} links={TABS} current={path} />
      <View page={page} chosen={chosen} onChoose={(index) => setChoice({ version, index })} />
    </>
  );
}

export function IssuePage({ id, tab }: { id: string; tab?: string }): VNode {
  const result = useOutput('dashboard.issue', { id }, about(id));
  return <Loaded result={result} show={(page) => <Issue page={page} tab={tab} />} />;
}
