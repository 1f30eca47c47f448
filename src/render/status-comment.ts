import type { Execution } from '../../schemas/execution.ts';
import type { Issue } from '../../schemas/issue.ts';
import { hasUnpublished, headEvidence, isCompleted } from '../domain/tasks.ts';
import { logText, verdictText } from './evidence-text.ts';
import { dollars, facts, folded, paragraphs } from './layout.ts';
import { statusMarker } from './markers.ts';
import { allowedCommands, proposalNotes, proposalText } from './proposal.ts';
import { headline, stackNote, statusText } from './status-text.ts';
import { runGraph, runTable } from './task-table.ts';
import { block, code, fit, inline } from './text.ts';
import type { IssueView } from './view.ts';

const TEXT_CHANGED =
  "> [!NOTE]\n> The issue's text changed after Swell read it. The earlier text is the one that counts; `/swell plan` reads it again.";

function failureLogs(execution: Execution): string {
  const failed = execution.tasks.filter(({ state }) => state.status === 'failed');
  const failures = [
    ...failed.flatMap(({ evidence }) => evidence?.failures ?? []),
    ...(headEvidence(execution)?.failures ?? []),
  ];
  const logs = failures.map(({ item, expected, actual, log }) => {
    const title = `${inline(item, 200)}: ${inline(actual, 300)}. Expected: ${inline(expected, 300)}`;
    return logText(title, log) || title;
  });
  return folded('What failed', paragraphs(...logs));
}

function approvedPlan({ policy }: Issue, execution: Execution): string {
  const commands = allowedCommands(policy, [execution.tasks.map(({ task }) => task)]);
  return folded('The approved plan and its commands', paragraphs(block(execution.plan.approach), commands));
}

function workText(view: IssueView, execution: Execution): string {
  const { issue, spend } = view;
  const isSettled = issue.phase === 'in-review' || issue.phase === 'completed';
  // While newer commits wait, the verdict on the pushed ones would mislead.
  const verdict =
    isSettled && !hasUnpublished(execution) && execution.publication && verdictText(execution.publication);
  if (issue.adopted) return paragraphs(verdict, runTable(execution.tasks, spend), failureLogs(execution));
  const isSmooth = isSettled && execution.tasks.every(isCompleted);
  return paragraphs(
    verdict,
    issue.phase !== 'completed' && stackNote(view),
    execution.plan.summary && `Plan: ${inline(execution.plan.summary, 300)}`,
    isSmooth ? folded('Task graph', runGraph(execution.tasks)) : runGraph(execution.tasks),
    runTable(execution.tasks, spend),
    issue.proposal && proposalNotes(issue.proposal),
    failureLogs(execution),
    approvedPlan(issue, execution),
  );
}

function body(view: IssueView): string {
  const { phase, proposal, policy, execution } = view.issue;
  if (view.workflowReport) return view.workflowReport.body;
  if (phase === 'planned' && proposal) return proposalText(view.issue.id, proposal, policy);
  return execution && phase !== 'planning' ? workText(view, execution) : '';
}

function footer({ issue, spend, defaultBranch }: IssueView): string {
  const { proposal, execution, policy, phase, adopted } = issue;
  const isApproved = execution !== null && !adopted && phase !== 'planning' && phase !== 'planned';
  const chosen = isApproved && proposal && proposal.solutions.length > 1 && `solution ${(proposal.approved ?? 0) + 1}`;
  const line = facts(
    proposal && phase !== 'planning' && `Plan version ${proposal.version}`,
    chosen,
    isApproved &&
      (execution.approvedBy === 'swell' ? 'approved automatically' : `approved by ${inline(execution.approvedBy)}`),
    policy && policy.baseBranch !== defaultBranch && `base ${code(policy.baseBranch)}`,
    spend.totalUsd > 0 && `cost ${dollars(spend.totalUsd)}`,
    '`/swell help`',
  );
  return `<sub>${line}</sub>`;
}

/** The issue's one comment, for any state. It changes only when the state does. */
export function statusComment(view: IssueView): string {
  const { issue } = view;
  return fit(
    paragraphs(
      statusMarker,
      `### Swell: ${headline(issue)}`,
      statusText(view),
      issue.textChanged && issue.phase !== 'completed' && !issue.adopted && TEXT_CHANGED,
      body(view),
      footer(view),
    ),
  );
}
