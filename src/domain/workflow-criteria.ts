import type { Criterion } from '../../schemas/plan.ts';
import type { Assertion } from '../../schemas/workflows.ts';

/** The words by which an assertion stands among a task's criteria, and is found again. */
export function criterionText(assertion: Assertion): string {
  switch (assertion.kind) {
    case 'sections':
      return `\`${assertion.path}\` has these headings: ${assertion.sections.join('; ')}`;
    case 'references':
      return `Every link, anchor and cited path or line in \`${assertion.path}\` exists`;
    case 'indexed':
      return `\`${assertion.path}\` links to ${assertion.pages.length} planned page${assertion.pages.length === 1 ? '' : 's'}`;
    case 'only-documentation':
      return 'Only documentation is changed';
    case 'deleted': {
      const [first, ...others] = assertion.paths;
      return `\`${first}\` is deleted${others.length > 0 ? `, with ${others.length} more listed path${others.length === 1 ? '' : 's'}` : ''}`;
    }
    case 'no-other-deletion':
      return 'No file is deleted that the plan does not delete';
    case 'unused':
      return `No code outside \`${assertion.path}\` refers to \`${assertion.name}\``;
    case 'unexported':
      return `\`${assertion.path}\` stays, and loses only these exports: ${assertion.names.map((name) => `\`${name}\``).join(', ')}`;
    case 'passage-removed':
      return `\`${assertion.path}\` stays, without the comment that was at line ${assertion.line}`;
  }
}

export function criteriaOf(assertions: Assertion[]): Criterion[] {
  return assertions.map((assertion) => ({ text: criterionText(assertion) }));
}

/** Tasks of an earlier plan may be kept, so their assertions are too. Of two with the same words, the later counts. */
export function mergeAssertions(earlier: Assertion[], later: Assertion[]): Assertion[] {
  return [...new Map([...earlier, ...later].map((assertion) => [criterionText(assertion), assertion])).values()];
}
