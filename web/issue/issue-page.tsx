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
  longProse,
  Nav,
  outsideLink,
  Panel,
  Scrolls,
  Terms,
  useTitle,
} from '../parts/basics.tsx';
import { ActionsRequired } from './action-banners.tsx';
import { Activity } from './activity-tab.tsx';
import { CommandButtons } from './command-buttons.tsx';
import { Diff } from './diff-tab.tsx';
import { EditIssue } from './edit-form.tsx';
import { EvidenceTab } from './evidence-tab.tsx';
import { Failures } from './failure.tsx';
import { Findings } from './findings.tsx';
import { type ChoiceProps, Commands, Execution, Proposal } from './plan-panels.tsx';
import { Events } from './timeline-and-events.tsx';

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
          {longProse(snapshot.body || 'It has only a title.')}
        </Scrolls>
      </Panel>
    </aside>
  );
}

function Subject(props: ChoiceProps): VNode {
  const { workflowReport: found, solutions, issue } = props.page;
  // Ticks mean nothing in a newer list.
  if (found) {
    const approvesWork = issue.workflowReport?.kind === 'clean' && issue.phase === 'planned';
    return (
      <>
        <Findings key={issue.workflowReport?.version} page={props.page} found={found} />
        {approvesWork && <Commands title="Commands that approval allows" page={props.page} runs={[]} />}
      </>
    );
  }
  return solutions.length > 0 ? <Proposal {...props} /> : <Execution {...props} />;
}

function Overview(props: ChoiceProps): VNode {
  return (
    <>
      <Failures page={props.page} />
      <div class="split">
        <div>
          <Subject {...props} />
        </div>
        <Facts {...props} />
      </div>
    </>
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
  const [editing, setEditing] = useState(false);
  const stopEditing = () => {
    setEditing(false);
    document.getElementById('command-edit')?.focus();
  };
  useTitle(`${label} ${issue.snapshot.title}`);
  return (
    <>
      <p class="crumbs">{outsideLink(url, `${repository} ${label}`)}</p>
      <div class="heading">
        <div>
          <h1>{issue.snapshot.title}</h1>
          <p class="status-text" role="status">
            {badge(issue.state)} {page.stateDetail}
          </p>
          <span class="muted">Changed {ago(issue.updatedAt)}</span>
        </div>
        <CommandButtons page={page} chosen={chosen} onEdit={() => setEditing(true)} />
      </div>
      {editing && <EditIssue page={page} onClose={stopEditing} />}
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
