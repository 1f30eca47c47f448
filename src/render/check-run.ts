import type { Evidence } from '../../schemas/evidence.ts';
import type { Publication } from '../../schemas/execution.ts';
import { evidenceText, logsText, verdictText } from './evidence-text.ts';
import { paragraphs, section } from './layout.ts';
import { missingTasks } from './task-table.ts';
import { clip, fit, plain } from './text.ts';
import { type Verdict, verdictOf } from './verdict.ts';
import type { IssueView } from './view.ts';

interface CheckAnnotation {
  path: string;
  start_line: number;
  end_line: number;
  annotation_level: 'failure' | 'warning';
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

function conclusionOf({ verdict }: Verdict, missing: string[]): CheckRun['conclusion'] {
  if (verdict === 'failed') return 'failure';
  if (missing.length > 0) return 'action_required';
  return verdict === 'passed' ? 'success' : 'neutral';
}

function annotationsOf({ checks }: Evidence): CheckAnnotation[] {
  const of = (outcome: string, level: CheckAnnotation['annotation_level']): CheckAnnotation[] =>
    checks
      .filter((check) => check.outcome === outcome)
      .flatMap(({ name, annotations }) =>
        annotations.map(({ path, line, message }) => ({
          path,
          start_line: Math.max(1, line),
          end_line: Math.max(1, line),
          annotation_level: level,
          title: plain(name, 100),
          message: clip(message.trim(), 2000) || 'The check fails here.',
        })),
      );
  return [...of('failed', 'failure'), ...of('preexisting', 'warning')].slice(0, MOST_ANNOTATIONS);
}

export function checkRunOf({ issue }: IssueView, publication: Publication): CheckRun {
  const { evidence, missing } = publication;
  const verdict = verdictOf(evidence, missing);
  const lacking = section('Missing', missingTasks(issue.execution?.tasks ?? [], missing));
  return {
    conclusion: conclusionOf(verdict, missing),
    title: verdict.headline,
    summary: fit(paragraphs(verdictText(publication), lacking)),
    text: fit(paragraphs(evidenceText(evidence), logsText(evidence))),
    annotations: annotationsOf(evidence),
    actions: [
      { label: 'Verify again', description: 'Run the checks in a fresh checkout', identifier: 'verify' },
      { label: 'Fix', description: 'Have Swell repair what fails', identifier: 'fix' },
    ],
  };
}
