import type { Policy } from '../../schemas/config.ts';
import type { Proposal } from '../../schemas/issue.ts';
import type { Plan, Task } from '../../schemas/plan.ts';
import { tasksInWaves } from '../domain/task-graph.ts';
import { abridged, bullets, count, facts, folded, paragraphs, section, table } from './layout.ts';
import { taskCell, taskGraph, waveTable } from './task-table.ts';
import { block, cell, code, codeCell, fenced, inline } from './text.ts';

const FILES_IN_A_ROW = 4;
/** Up to here, a plan's text is sure to survive the cut to GitHub's size limit. */
const SAFE_BYTES = 50_000;
const TOO_LONG =
  '> [!WARNING]\n> The commands of this plan may be too long to show in full. Approval allows them all, so read them first in the plan file or with';

function sizeOf({ tasks }: Plan): string {
  const waves = Math.max(...tasksInWaves(tasks).map(({ wave }) => wave));
  const files = new Set(tasks.flatMap((task) => task.files.map(({ path }) => path))).size;
  const inWaves = tasks.length > 1 ? ` in ${count(waves, 'wave')}` : '';
  return `${count(tasks.length, 'task')}${inWaves}${files > 0 ? `, ${count(files, 'file')}` : ''}`;
}

function plannedTasks(plan: Plan): string {
  const runs = tasksInWaves(plan.tasks);
  const rows = runs.map(({ task, wave }) => {
    const paths = [...task.files.map(({ path }) => path), ...task.scope];
    const name = `${taskCell(task)}${task.checkpoint ? ' (✋ checkpoint)' : ''}`;
    return { wave, cells: [name, abridged(paths.map(codeCell), FILES_IN_A_ROW).join(', ')] };
  });
  return paragraphs(taskGraph(runs.map(({ task }) => task)), waveTable(['Task', 'Files'], rows));
}

function taskDetails({ id, title, description, files, implementation, criteria }: Task): string {
  const changes = files.map(
    ({ path, action, change }) => `${action} ${code(path)}${change && `: ${inline(change, 200)}`}`,
  );
  const steps = implementation.map((step) => inline(step, 300));
  const goals = criteria.map(({ text, command }) => `Done when: ${inline(text, 300)}${command ? '' : ' (no command)'}`);
  return paragraphs(
    `#### ${inline(id, 40)} · ${inline(title, 200)}`,
    block(description, 1500),
    bullets([...changes, ...steps, ...goals], 60),
  );
}

export function assumptionsText({ assumptions = [] }: Pick<Plan, 'assumptions'>): string {
  return section('Assumed without asking', bullets(assumptions.map((text) => inline(text))));
}

function outline(plan: Plan): string {
  const levels = Object.entries(plan.analysis).map(([name, level]) => level && `${level} ${name}`);
  return paragraphs(
    plan.summary && `**${inline(plan.summary, 300)}**`,
    block(plan.approach),
    facts(sizeOf(plan), ...levels),
  );
}

function comparison(solutions: Plan[]): string {
  const aspects: [name: string, of: (plan: Plan) => string | undefined][] = [
    ['Summary', (plan) => cell(plan.summary)],
    ['Approach', (plan) => cell(plan.approach, 600)],
    ['Risk', (plan) => plan.analysis.risk],
    ['Impact', (plan) => plan.analysis.impact],
    ['Complexity', (plan) => plan.analysis.complexity],
    ['Size', sizeOf],
  ];
  const rows = aspects.map(([name, of]) => [`**${name}**`, ...solutions.map((plan) => of(plan) ?? '')]);
  const heads = solutions.map((_, index) => `Solution ${index + 1}${index === 0 ? ' (recommended)' : ''}`);
  return table(
    ['', ...heads],
    rows.filter((row) => row.slice(1).some(Boolean)),
  );
}

/** Every command, whole. `solutions` holds the tasks of each solution that can be approved. */
export function allowedCommands(policy: Policy | null, solutions: Task[][]): string {
  const { setup = null, checks = [], detected = [] } = policy?.commands ?? {};
  const criteria = solutions.flatMap((tasks, index) => {
    const owner = solutions.length > 1 ? `solution ${index + 1}, ` : '';
    return tasks.map((task) => ({
      label: `${owner}criteria of ${task.id}`,
      commands: task.criteria.flatMap(({ command }) => command ?? []),
    }));
  });
  const groups = [
    { label: 'setup', commands: setup ? [setup] : [] },
    ...checks.map(({ name, command }) => ({ label: `check: ${name}`, commands: [command] })),
    ...criteria,
  ];
  const script = groups
    .filter(({ commands }) => commands.length > 0)
    .map(({ label, commands }) => [`# ${label.replace(/\s+/g, ' ')}`, ...new Set(commands)].join('\n'));
  const toolchains = detected.map((name) => inline(name)).join(', ');
  return paragraphs(
    script.length > 0 && fenced(script.join('\n'), 'sh'),
    toolchains && `Detected for ${toolchains}. \`setup\` and \`checks\` in \`.github/swell.yml\` override this.`,
    checks.length === 0 && 'This repository has no checks. Name them under `checks` in `.github/swell.yml`.',
  );
}

export function proposalNotes({ notes }: Proposal): string {
  return section('Notes', bullets(notes.map((note) => inline(note))));
}

/** A plan as it is put up for approval. The commands come before the tasks, so that a cut takes them last. */
export function proposalText(issueId: string, proposal: Proposal, policy: Policy | null): string {
  const { solutions, version, changes } = proposal;
  const only = solutions.length === 1 ? solutions[0] : undefined;
  const commands = allowedCommands(
    policy,
    solutions.map(({ tasks }) => tasks),
  );
  const details = (plan: Plan): string => paragraphs(...plan.tasks.map(taskDetails));
  const alternatives = only
    ? []
    : solutions.map((plan, index) =>
        folded(`Solution ${index + 1} in detail`, paragraphs(block(plan.approach), plannedTasks(plan), details(plan))),
      );
  const essentials = paragraphs(
    only ? outline(only) : comparison(solutions),
    section('How it was reproduced', block(solutions[0]?.reproduction ?? '')),
    solutions[0] && assumptionsText(solutions[0]),
    section(`Changed in version ${version}`, bullets(changes.map((change) => inline(change)))),
    proposalNotes(proposal),
    section('Commands that approval allows', commands),
  );
  return paragraphs(
    Buffer.byteLength(essentials) > SAFE_BYTES && `${TOO_LONG} \`swell issue show ${issueId}\`.`,
    essentials,
    only && plannedTasks(only),
    only && folded('Tasks in detail', details(only)),
    ...alternatives,
  );
}
