import type { Annotation, Evidence } from '../../schemas/evidence.ts';
import type { Publication } from '../../schemas/execution.ts';
import { caveatsText, evidenceText, logsText, verdictText } from './evidence-text.ts';
import { paragraphs, section } from './layout.ts';
import { missingTasks } from './task-table.ts';
import { clip, fit, plain } from './text.ts';
import { type Verdict, verdictOf } from './verdict-text.ts';
import type { IssueView } from './view.ts';

interface CheckAnnotation {
  path: string;
  start_line: number;
  end_line: number;
  annotation_level: 'failure' | 'warning' | 'notice';
  title: string;
  message: string;
}

export interface CheckRun {
  conclusion: 'success' | 'failure' | 'neutral' | 'action_required';
  title: string;
  summary: string;
  text: string;
  annotations: CheckAnnotation[];
  actions: { label: string; description: string; identifier: 'verify' | 'fix' }[];
}

const MOST_ANNOTATIONS = 50;
/** GitHub tells of a click only by webhook. */
const WITHOUT_WEBHOOKS = 'If a button here does nothing, comment `/swell verify` or `/swell fix` on the pull request.';

/** GitHub lets `neutral` satisfy a required check, and `action_required` not. */
function conclusionOf({ verdict }: Verdict, missing: string[], strict: boolean): CheckRun['conclusion'] {
  if (verdict === 'failed') return 'failure';
  if (missing.length > 0) return 'action_required';
  if (verdict === 'passed') return 'success';
  return strict ? 'action_required' : 'neutral';
}

function annotation(level: CheckAnnotation['annotation_level'], title: string, place: Annotation): CheckAnnotation {
  const line = Math.max(1, place.line);
  return {
    path: place.path,
    start_line: line,
    end_line: line,
    annotation_level: level,
    title: plain(title, 100),
    message: clip(place.message.trim(), 2000) || 'The check fails here.',
  };
}

function annotationsOf({ checks, review }: Evidence): CheckAnnotation[] {
  const ofChecks = (outcome: string, level: CheckAnnotation['annotation_level']): CheckAnnotation[] =>
    checks
      .filter((check) => check.outcome === outcome)
      .flatMap(({ name, annotations }) => annotations.map((place) => annotation(level, name, place)));
  const ofReview = (review?.findings ?? [])
    .filter(({ path }) => path !== '')
    .map(({ severity, path, line, text }) =>
      annotation(severity === 'blocking' ? 'failure' : 'notice', 'Review', { path, line: line ?? 1, message: text }),
    );
  const all = [...ofChecks('failed', 'failure'), ...ofReview, ...ofChecks('preexisting', 'warning')];
  return all.slice(0, MOST_ANNOTATIONS);
}

export function checkRunOf({ issue }: IssueView, publication: Publication): CheckRun {
  const { evidence, missing } = publication;
  const verdict = verdictOf(evidence, missing);
  const lacking = section('Missing', missingTasks(issue.execution?.tasks ?? [], missing));
  return {
    conclusion: conclusionOf(verdict, missing, issue.policy?.config.strict ?? false),
    title: verdict.headline,
    summary: fit(paragraphs(verdictText(publication), caveatsText(evidence), lacking)),
    text: fit(paragraphs(WITHOUT_WEBHOOKS, evidenceText(evidence), logsText(evidence))),
    annotations: annotationsOf(evidence),
    actions: [
      { label: 'Verify again', description: 'Run the checks in a fresh checkout', identifier: 'verify' },
      { label: 'Fix', description: 'Have Swell repair what fails', identifier: 'fix' },
    ],
  };
}
