import type { Finding } from '../../schemas/workflows.ts';
import { bullets, paragraphs, shortCommit } from './layout.ts';
import { block, code, fenced, inline, plain } from './text.ts';

const PRIORITY_LABELS: Record<Finding['severity'], string[]> = {
  critical: ['P1'],
  high: ['P2'],
  medium: [],
  low: ['P4'],
};

/** An issue in the sections that Swell's own planner reads. */
export function findingIssue(
  { title, path, line, quote, description, suggestion, remarks, severity, perspectives }: Finding,
  { origin, commit }: { origin: string; commit: string },
): { title: string; body: string; labels: string[] } {
  const part = (heading: string, text: string): string => text && `### ${heading}\n\n${text}`;
  const body = paragraphs(
    part('Context', paragraphs(`At ${code(`${path}:${line}`)}, as of ${shortCommit(commit)}:`, fenced(quote))),
    part('Actual behaviour', paragraphs(block(description), bullets(remarks.map((remark) => inline(remark))))),
    part('Expected behaviour', block(suggestion)),
    part('Affected components', `- ${code(path)}`),
    '### Source',
    `A model reported this in ${origin} and rated it ${severity}. Swell checked only that the quoted code is there.`,
  );
  return { title: plain(title, 150) || 'Untitled', body, labels: [...perspectives, ...PRIORITY_LABELS[severity]] };
}
