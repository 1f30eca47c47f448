import type { Criterion, PlannedFile, Task } from '../../schemas/plan.ts';
import { checksOf, criterionOf } from './criterion-commands.ts';
import {
  all,
  first,
  hasCheckpoint,
  headline,
  isFields,
  isYes,
  itemsAt,
  paragraphs,
  prose,
  textAt,
  textsAt,
  unique,
} from './loose-fields.ts';
import { plannedFile, splitPaths } from './planned-files.ts';

const ACTIONS: readonly [Task['action'], RegExp][] = [
  ['create', /^(?:create|add|new)/i],
  ['update', /^(?:update|modify|enhance|docs)/i],
  ['refactor', /^refactor/i],
  ['configure', /^(?:config|infra|chore)/i],
  ['fix', /^(?:fix|bug|test-fix)/i],
  ['test', /^test/i],
  ['delete', /^(?:delete|remove)/i],
];

/**
 * A task from a record in any of the spellings that other tools use. The id and the title may come out empty,
 * and dependencies are still as written: `assemble` settles both.
 */
export function looseTask(record: unknown): Task {
  const stated = textAt(record, 'action', 'type', 'meta.type').normalize('NFKC');
  const action = ACTIONS.find(([, pattern]) => pattern.test(stated))?.[0] ?? 'implement';
  const { files, unplaced } = filesOf(record, action);
  const scope = splitPaths(textsAt(record, 'scope', 'focus_paths', 'context.focus_paths'));
  const description = paragraphs(
    ...textsAt(record, 'description', 'what', 'objective', 'goal', 'prompt', 'details', 'context.description'),
    ...(/\s/.test(stated) ? [stated] : []),
    textAt(record, 'context'),
    ...textsAt(record, 'why', 'requirements', 'context.requirements'),
    scope.notes.length > 0 ? `Scope: ${scope.notes.join(', ')}` : '',
  );
  const skill = [textAt(record, 'skill'), textAt(record, 'args')].join(' ').trim();
  const contextFrom = textsAt(record, 'context_from');
  const minutes = Number(textAt(record, 'estimated_minutes')) || 60 * Number(textAt(record, 'estimated_hours'));
  return {
    id: textAt(record, 'id', 'task_id'),
    title: textAt(record, 'title', 'name', 'subject', 'summary', 'task') || headline(skill || description),
    description: description || skill,
    action,
    files,
    scope: unique(scope.paths.filter((path) => !files.some((file) => file.path === path))),
    implementation: [...itemsAt(record, ...STEP_FIELDS).flatMap(stepsOf), ...unplaced],
    hints: hintsOf(record),
    depends_on: dependenciesOf(record),
    ...(contextFrom.length > 0 && { context_from: contextFrom }),
    criteria: criteriaOf(record),
    commit: commitOf(record),
    ...(minutes > 0 && Number.isFinite(minutes) && { estimated_minutes: minutes }),
    checkpoint: hasCheckpoint(record),
  };
}

export function dependenciesOf(record: unknown): string[] {
  const names = ['depends_on', 'depends', 'deps', 'dependencies', 'blocked_by', 'requires', 'needs'];
  const nested = ['context.depends_on', 'meta.depends_on', 'dependencies.depends_on', 'extended_context.depends_on'];
  const items = itemsAt(record, ...names, ...nested);
  return unique(items.map((item) => (isFields(item) ? textAt(item, 'id', 'task_id', 'task') : prose(item)))).filter(
    Boolean,
  );
}

const STEP_FIELDS = [
  'implementation',
  'steps',
  'subtasks',
  'how',
  'implementation_approach',
  'flow_control.implementation_approach',
];

const STEP_DETAILS = [
  'details',
  'modification_points',
  'logic_flow',
  'actions',
  'steps',
  'commands',
  'command',
  'test_strategy',
];

function stepsOf(step: unknown): string[] {
  if (!isFields(step)) return [prose(step)].filter(Boolean);
  const lead = unique([textAt(step, 'title'), textAt(step, 'description', 'task_description', 'action')]);
  const details = textsAt(step, ...STEP_DETAILS);
  const lines = [lead.filter(Boolean).join(': '), ...details.map((detail) => `- ${detail}`)].filter(Boolean);
  return [lines.join('\n') || prose(step)].filter(Boolean);
}

function filesOf(record: unknown, action: Task['action']): { files: PlannedFile[]; unplaced: string[] } {
  const files = new Map<string, PlannedFile>();
  const unplaced: string[] = [];
  const names = ['files', 'file', 'modification_points', 'target_files', 'flow_control.target_files'];
  const grouped = (item: unknown): unknown[] =>
    isFields(item) && all(item, 'create', 'modify', 'delete').length > 0
      ? ['create', 'modify', 'delete'].flatMap((verb) => textsAt(item, verb).map((path) => `${verb} ${path}`))
      : [item];
  for (const item of itemsAt(record, ...names).flatMap(grouped)) {
    const file = plannedFile(item, action);
    const earlier = file && files.get(file.path);
    if (!file) unplaced.push(prose(item));
    else if (!earlier) files.set(file.path, file);
    else earlier.change = unique([earlier.change, file.change].filter(Boolean)).join('; ');
  }
  return { files: [...files.values()], unplaced: unplaced.filter(Boolean) };
}

function hintsOf(record: unknown): Task['hints'] {
  // tasks.csv packs both into one cell: `tips || path;path`.
  const [tips = '', ...packed] = textsAt(record, 'hints.tips').length > 0 ? [] : textAt(record, 'hints').split('||');
  const listed = Array.isArray(first(record, 'hints')) ? textsAt(record, 'hints') : [];
  const read = splitPaths([
    ...packed,
    ...textsAt(record, 'hints.read', 'reference.files', 'read_first', 'test.reusable_tools'),
    ...itemsAt(record, 'artifacts', 'context.artifacts').map((artifact) => textAt(artifact, 'path')),
  ]);
  const notes = textsAt(
    record,
    ...['hints.tips', 'notes', 'reference.pattern', 'reference.examples', 'rationale.chosen_approach'],
    ...['context.shared_context.conventions', 'constraints'],
  );
  const risks = textsAt(record, 'risks').map((risk) => `Risk: ${risk}`);
  const lines = [tips.trim(), ...listed, ...read.notes, ...notes, ...risks];
  return { tips: lines.filter(Boolean).join('\n'), read: unique(read.paths) };
}

const CRITERIA_FIELDS = [
  ...['criteria', 'convergence', 'convergence.criteria', 'convergence_criteria', 'convergence.definition_of_done'],
  ...['acceptance', 'acceptance.criteria', 'acceptance_criteria', 'context.acceptance', 'success_criteria'],
  ...['done_when', 'definition_of_done', 'completion'],
];
const VERIFICATION_FIELDS = [
  ...['convergence.verification', 'acceptance.verification', 'verification', 'verify'],
  ...['test', 'tests', 'test_strategy'],
  ...['test.unit', 'test.integration', 'verification.unit_tests', 'verification.integration_tests'],
];
const MANUAL_FIELDS = ['test', 'verification'].flatMap((name) => [`${name}.manual_checks`, `${name}.success_metrics`]);
const COMMAND_FIELDS = [
  ...['test.commands', 'test.command', 'verification.commands', 'verification.command', 'test_commands'],
  ...['flow_control.test_commands', 'execution_directives'],
];

function criteriaOf(record: unknown): Criterion[] {
  // A record directly under `acceptance` or `test` is a group, whose parts are read by their own names.
  const leaves = (names: string[]): unknown[] =>
    all(record, ...names).flatMap((value) => (isFields(value) ? [] : value));
  const commands = itemsAt(record, ...COMMAND_FIELDS).flatMap((item) =>
    isFields(item) ? (all(item, 'command').length > 0 ? all(item, 'command') : Object.values(item)) : [item],
  );
  const found = [
    ...leaves([...CRITERIA_FIELDS, ...MANUAL_FIELDS]).flatMap(statedCriteria),
    ...leaves(VERIFICATION_FIELDS).flatMap((item) =>
      isFields(item) ? statedCriteria(item) : checksOf(prose(item), 'verification'),
    ),
    ...commands.flatMap((item) => checksOf(prose(item), 'commands')),
  ];
  const byText = new Map<string, Criterion>();
  for (const criterion of found) if (!byText.get(criterion.text)?.command) byText.set(criterion.text, criterion);
  return [...byText.values()];
}

function statedCriteria(item: unknown): Criterion[] {
  const own = textAt(item, 'text');
  const command = textAt(item, 'command');
  if (own && command) return [{ text: own, command }];
  const text = own || textAt(item, 'criterion', 'description');
  const [check] = checksOf(command || textAt(item, 'verification', 'verify'), command ? 'commands' : 'verification');
  if (check?.command) return [{ text: text || check.text, command: check.command }];
  return [text && !check ? text : prose(item)].filter(Boolean).map(criterionOf);
}

function commitOf(record: unknown): Task['commit'] {
  const message = textAt(record, 'commit.message_template', 'commit.message', 'commit', 'commit_message');
  const line = message.split('\n', 1)[0] ?? '';
  const parts = /^(?<type>\w+)(?:\((?<scope>[^)]*)\))?(?<breaking>!)?: *(?<subject>.*)/.exec(line)?.groups;
  const type = textAt(record, 'commit.type') || parts?.type;
  const scope = textAt(record, 'commit.scope') || parts?.scope;
  const subject = textAt(record, 'commit.subject') || (parts?.subject ?? line);
  return {
    ...(type && { type }),
    ...(scope && { scope }),
    ...(subject && { subject }),
    breaking: isYes(first(record, 'commit.breaking')) || Boolean(parts?.breaking),
  };
}
