import type { Issue } from '../../schemas/issue.ts';
import type { Work } from '../../schemas/work.ts';
import { logText, verdictText } from './evidence.ts';
import { dollars, facts, folded, paragraphs } from './layout.ts';
import { listingText, shownListing } from './listing.ts';
import { statusMarker } from './markers.ts';
import { allowedCommands, proposalNotes, proposalText } from './proposal.ts';
import { headline, stackNote, standing } from './standing.ts';
import { runGraph, runTable } from './tasks.ts';
import { block, code, fit, inline } from './text.ts';
import type { IssueView } from './view.ts';

const TEXT_CHANGED =
  "> [!NOTE]\n> The issue's text changed after Swell read it. The earlier text is the one that counts; `/swell plan` reads it again.";

function failureLogs(work: Work): string {
  const failed = work.tasks.filter(({ status }) => status === 'failed');
  const gaps = [...failed.flatMap(({ evidence }) => evidence?.gaps ?? []), ...(work.evidence?.gaps ?? [])];
  const logs = gaps.map(({ item, expected, actual, log }) => {
    const title = `${inline(item, 200)}: ${inline(actual, 300)}. Expected: ${inline(expected, 300)}`;
    return logText(title, log) || title;
  });
  return folded('What failed', paragraphs(...logs));
}

function approvedPlan({ policy }: Issue, work: Work): string {
  const commands = allowedCommands(policy, [work.tasks.map(({ task }) => task)]);
  return folded('The approved plan and its commands', paragraphs(block(work.plan.approach), commands));
}

function workText(view: IssueView, work: Work): string {
  const { issue, spend } = view;
  const isSettled = issue.phase === 'in-review' || issue.phase === 'completed';
  // While newer commits wait, the verdict on the pushed ones would mislead.
  const verdict = isSettled && !work.unpublished && work.publication && verdictText(work.publication);
  if (issue.adopted) return paragraphs(verdict, runTable(work.tasks, spend), failureLogs(work));
  const isSmooth = isSettled && work.tasks.every(({ status }) => status === 'completed');
  return paragraphs(
    verdict,
    issue.phase !== 'completed' && stackNote(view),
    work.plan.summary && `Plan: ${inline(work.plan.summary, 300)}`,
    isSmooth ? folded('Task graph', runGraph(work.tasks)) : runGraph(work.tasks),
    runTable(work.tasks, spend),
    issue.proposal && proposalNotes(issue.proposal),
    failureLogs(work),
    approvedPlan(issue, work),
  );
}

function body(view: IssueView): string {
  const { phase, proposal, policy, work } = view.issue;
  const listing = shownListing(view.issue);
  if (listing) return listingText(view.issue, listing);
  if (phase === 'planned' && proposal) return proposalText(proposal, policy);
  return work && phase !== 'planning' ? workText(view, work) : '';
}

function footer({ issue, spend, defaultBranch }: IssueView): string {
  const { proposal, work, policy, phase, adopted } = issue;
  const isBound = work !== null && !adopted && phase !== 'planning' && phase !== 'planned';
  const chosen = isBound && proposal && proposal.solutions.length > 1 && `solution ${(proposal.bound ?? 0) + 1}`;
  const line = facts(
    proposal && phase !== 'planning' && `Plan version ${proposal.version}`,
    chosen,
    isBound && (work.approvedBy === 'swell' ? 'approved automatically' : `approved by ${inline(work.approvedBy)}`),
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
      standing(issue),
      issue.textChanged && issue.phase !== 'completed' && !issue.adopted && TEXT_CHANGED,
      body(view),
      footer(view),
    ),
  );
}
