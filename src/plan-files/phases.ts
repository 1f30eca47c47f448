import { checkTaskCount, loosePlan, type TaskRecord } from './assemble.ts';
import {
  all,
  first,
  hasCheckpoint,
  headline,
  isFields,
  isYes,
  itemsAt,
  keyOf,
  paragraphs,
  prose,
  textAt,
  textsAt,
} from './loose-fields.ts';
import { dependenciesOf } from './loose-task.ts';
import type { Data, Files, PlanContent } from './reading.ts';

interface Phase {
  fields: unknown;
  place: string;
  id: string;
  name: string;
  /** What `requires` may call it. */
  aliases: string[];
  agents: { id: string; fields: unknown }[];
  parallel: boolean;
}

/** Each agent of a phase becomes a task. A phase follows the one before it, unless it says what it `requires`. */
export function readPhases(data: Data, { warn }: Files): PlanContent {
  const around = keyOf(data.value, 'phases') ? [] : ['workflow'];
  const workflow = around.length > 0 ? first(data.value, 'workflow') : data.value;
  const listed = first(workflow, 'phases');
  const entries = Object.entries(typeof listed === 'object' ? { ...listed } : {});
  checkTaskCount(data.path, entries.length);
  const phases = entries.map(([key, item], index) => {
    const place = data.placeOf(...around, 'phases', Array.isArray(listed) ? index : key);
    const fields = all(item, 'phase').find(isFields) ?? (isFields(item) ? item : { name: item });
    return phaseOf(fields, Array.isArray(listed) ? '' : key, index + 1, place);
  });
  const records = phases.flatMap((phase, index) => tasksOf(phase, requirements(phase, phases[index - 1], phases)));
  return loosePlan(data.path, records, workflow, warn);
}

function phaseOf(fields: unknown, key: string, position: number, place: string): Phase {
  const stated = textAt(fields, 'number', 'phase');
  const isName = /^\P{N}*$/u.test(stated) && stated.length > 1;
  const number = (!isName && stated) || String(position);
  const id = textAt(fields, 'id') || key || `P${number}`;
  const name = textAt(fields, 'name', 'title') || key || (isName ? stated : '');
  const listed = itemsAt(fields, 'agents', 'agent', 'tasks').map((agent) =>
    isFields(agent) ? agent : { name: agent },
  );
  const agents = (listed.length > 0 ? listed : [{}]).map((agent, index) => ({
    id: textAt(agent, 'id') || (listed.length > 1 ? `${id}.${index + 1}` : id),
    fields: agent,
  }));
  const aliases = [id, name, number, `phase ${number}`, `phase-${number}`].map((alias) => alias.toLowerCase());
  return { fields, place, id, name, aliases, agents, parallel: isYes(first(fields, 'parallel')) };
}

function requirements(phase: Phase, previous: Phase | undefined, phases: Phase[]): string[] {
  const ends = ({ agents, parallel }: Phase): string[] => agents.slice(parallel ? 0 : -1).map(({ id }) => id);
  if (!keyOf(phase.fields, 'requires') && !keyOf(phase.fields, 'depends_on')) return previous ? ends(previous) : [];
  const named = (text: string): Phase | undefined =>
    phases.find(({ id }) => id === text) ?? phases.find(({ aliases }) => aliases.includes(text.toLowerCase()));
  return dependenciesOf(phase.fields)
    .flatMap((text) => (named(text) ? [text] : text.split(/[,;]/).map((part) => part.trim())))
    .flatMap((text) => {
      const required = named(text);
      return required ? ends(required) : [text];
    });
}

function tasksOf(phase: Phase, required: string[]): TaskRecord[] {
  return phase.agents.map(({ id, fields }, index) => {
    const before = phase.parallel ? undefined : phase.agents[index - 1];
    const isLast = phase.parallel || index === phase.agents.length - 1;
    const role = textAt(fields, 'title', 'name', 'type', 'agent', 'role');
    const work = textsAt(fields, 'task', 'description', 'prompt', 'goal');
    const about = textsAt(phase.fields, 'description', 'prompt', 'goal', 'task');
    const outputs = [...textsAt(fields, 'outputs'), ...textsAt(phase.fields, 'outputs')];
    const record = {
      ...(fields as object),
      id,
      title: [phase.name, role].filter(Boolean).join(': ') || headline(work[0] ?? about[0] ?? `Phase ${phase.id}`),
      description: paragraphs(...about, ...work, outputs.length > 0 ? `Outputs: ${prose(outputs)}` : ''),
      type: '',
      how: itemsAt(phase.fields, 'steps'),
      scope: itemsAt(keyOf(fields, 'scope') ? fields : phase.fields, 'scope'),
      depends_on: [...(before ? [before.id] : required), ...dependenciesOf(fields)],
      criteria: [...itemsAt(fields, 'criteria'), ...(isLast ? itemsAt(phase.fields, 'completion', 'criteria') : [])],
      checkpoint: hasCheckpoint(fields) || (!before && hasCheckpoint(phase.fields)),
      status: textAt(fields, 'status') || textAt(phase.fields, 'status'),
    };
    return { record, place: phase.place };
  });
}
