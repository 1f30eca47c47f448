import { dirname, join } from 'node:path/posix';
import { InputError } from '../../schemas/errors.ts';
import type { IssueDraft } from '../../schemas/issue-text.ts';
import { assembleDrafts, idFromTitle, type PlacedDraft } from './assemble.ts';
import { parseJsonLines } from './json.ts';
import { all, bullets, first, isFields, itemsAt, paragraphs, prose, sections, textAt, unique } from './loose-fields.ts';
import { dependenciesOf } from './loose-task.ts';
import { readOwnPlan } from './own-plan.ts';
import type { Data, Files, IssuesContent } from './reading.ts';
import { withoutFinished } from './select.ts';
import { isFinished, priorityOf } from './status-words.ts';
import { readSolutions } from './task-lists.ts';

// The headings are those that the reader of issue text knows.
const SECTIONS = {
  'Expected behaviour': ['expected_behavior', 'expected_behaviour', 'expected'],
  'Actual behaviour': ['actual_behavior', 'actual_behaviour', 'actual'],
  'Steps to reproduce': ['reproduction_steps', 'steps_to_reproduce', 'steps'],
  'Affected components': ['affected_components', 'affected_files', 'components', 'files', 'file'],
  'Suggested fix': ['fix_direction', 'suggested_fix', 'suggestion'],
  'Acceptance criteria': ['acceptance_criteria', 'acceptance'],
  Lifecycle: ['lifecycle_requirements'],
  Notes: ['notes', 'extended_context', 'feedback'],
};

/** `issues.jsonl`, or the same records as a JSON list. */
export async function readIssueList(data: Data, files: Files): Promise<IssuesContent> {
  const around = Array.isArray(data.value) ? [] : ['issues'];
  const records = Array.isArray(data.value) ? data.value : itemsAt(data.value, 'issues');
  const folder = join(dirname(data.path), 'solutions');
  const solved = new Set((await files.kind(folder)) === 'folder' ? await files.list(folder) : []);
  const entries: PlacedDraft[] = [];
  for (const [index, record] of records.entries()) {
    const place = data.placeOf(...around, index);
    const draft = draftOf(record, place);
    const plan = first(record, 'plan');
    if (isFields(plan)) {
      const placeOf: Data['placeOf'] = (...keys) => data.placeOf(...around, index, 'plan', ...keys);
      draft.plan = readOwnPlan({ path: data.path, value: plan, placeOf }, files).plan;
    } else if (!draft.finished && textAt(record, 'bound_solution_id') && solved.has(`${draft.id}.jsonl`)) {
      const path = join(folder, `${draft.id}.jsonl`);
      draft.plan = withoutFinished(readSolutions(parseJsonLines(await files.text(path), path), files));
    }
    entries.push({ draft, place });
  }
  return assembleDrafts(data.path, entries, files.warn);
}

function draftOf(record: unknown, place: string): IssueDraft {
  const title = textAt(record, 'title', 'name', 'summary');
  if (!title) throw new InputError(`${place}: this issue has no "title". Give it one.`);
  const status = textAt(record, 'status', 'state') || 'open';
  const text = all(record, 'body', 'description', 'problem_statement', 'context');
  const labels = itemsAt(record, 'labels', 'tags').flatMap((label) =>
    isFields(label) ? textAt(label, 'name') : prose(label).split(/[,;]/),
  );
  return {
    id: textAt(record, 'id', 'issue_id', 'number') || idFromTitle(title),
    title,
    body: paragraphs(
      ...text.map((part) => (typeof part === 'object' ? bullets(part) : prose(part))),
      ...sections(withLocation(record), SECTIONS),
    ),
    status,
    finished: isFinished(status) || first(record, 'finished') === true,
    priority: priorityOf(textAt(record, 'priority', 'severity')),
    labels: unique(labels.map((label) => label.trim()).filter(Boolean)),
    depends_on: dependenciesOf(record),
    plan: null,
  };
}

function withLocation(record: unknown): unknown {
  const [file, line] = [textAt(record, 'file'), textAt(record, 'line')];
  return file && line && isFields(record) ? { ...record, file: `${file}:${line}` } : record;
}
