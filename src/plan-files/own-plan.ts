import { closest, distance } from 'fastest-levenshtein';
import { z } from 'zod';
import { InputError } from '../../schemas/errors.ts';
import { Criterion, Plan, PlannedFile, Task } from '../../schemas/plan.ts';
import { assemble, checkTaskCount } from './assemble.ts';
import { type Fields, isFields, itemsAt, keyOf, plainKey, quoted } from './loose-fields.ts';
import { plannedFile } from './planned-files.ts';
import type { Data, Files, KeyPath, PlanContent, Warn } from './reading.ts';

const TYPES: Readonly<Record<string, string>> = {
  array: 'a list, such as [a, b]',
  string: 'text',
  object: 'a group of keys and values',
  record: 'a group of keys and values',
  boolean: 'true or false',
};

/** Swell's own format, read strictly: a slip must not quietly change what runs. */
export function readOwnPlan(data: Data, { warn }: Files): PlanContent {
  checkTaskCount(data.path, Math.max(1, itemsAt(data.value, 'tasks').length));
  const { tasks, ...overview } = readStrictly(Plan, data, warn);
  const entries = tasks.map((task, index) => ({ task, place: data.placeOf('tasks', index), finished: false }));
  return assemble(data.path, entries, overview, warn);
}

/** The data as its schema describes it, or an error that names the line of each value that does not fit. */
export function readStrictly<Schema extends z.ZodType>(schema: Schema, data: Data, warn: Warn): z.output<Schema> {
  const result = schema.safeParse(tidy(schema, data.value, [], data, warn), { reportInput: true });
  if (result.success) return result.data;
  const errors = result.error.issues.slice(0, 10).map((issue) => `${data.placeOf(...issue.path)}: ${explain(issue)}`);
  throw new InputError(errors.join('\n'));
}

/** Other tools' tasks have many keys that Swell passes over, but one that is a letter away from its own is a slip. */
export function warnOfSlips(record: unknown, place: string, warn: Warn): void {
  for (const key of isFields(record) ? Object.keys(record) : []) {
    const meant = closest(key, Object.keys(Task.shape));
    if (meant.length > 5 && distance(plainKey(key), plainKey(meant)) === 1 && !keyOf(record, meant)) {
      warn(`${place}: the key ${quoted(key)} is ignored. Did you mean "${meant}"?`);
    }
  }
}

/** Walks the value along its schema: mends what has only one meaning, and reports keys that do not belong. */
function tidy(schema: z.core.$ZodType, value: unknown, keys: KeyPath, data: Data, warn: Warn): unknown {
  if (value === null) return undefined;
  if (schema instanceof z.ZodDefault || schema instanceof z.ZodPrefault || schema instanceof z.ZodOptional) {
    return tidy(schema.unwrap(), value, keys, data, warn);
  }
  if (schema instanceof z.ZodArray && Array.isArray(value)) {
    return value.map((item, index) => tidy(schema.element, item, [...keys, index], data, warn));
  }
  if (schema instanceof z.ZodObject && isFields(value)) return tidyFields(schema, value, keys, data, warn);
  if (schema instanceof z.ZodRecord && isFields(value)) {
    const tidyEntry = (key: string): unknown => tidy(schema.valueType, value[key] ?? '', [...keys, key], data, warn);
    return Object.fromEntries(Object.keys(value).map((key) => [key, tidyEntry(key)]));
  }
  if (schema instanceof z.ZodString && (typeof value === 'number' || typeof value === 'boolean')) return String(value);
  if (typeof value !== 'string') return value;
  if (schema === Criterion) return { text: value };
  if (schema === PlannedFile) return plannedFile(value, 'implement') ?? { path: value };
  if (schema instanceof z.ZodEnum) return value.trim().toLowerCase();
  if (schema instanceof z.ZodNumber && /^\d+(?:\.\d+)?$/.test(value)) return Number(value);
  if (schema instanceof z.ZodBoolean && /^(?:true|yes|on|false|no|off)$/i.test(value)) {
    return /^(?:true|yes|on)$/i.test(value);
  }
  return value;
}

function tidyFields(schema: z.ZodObject, value: Fields, keys: KeyPath, data: Data, warn: Warn): Fields {
  const { shape } = schema;
  const tidied: Fields = {};
  for (const [key, item] of Object.entries(value)) {
    const name = keyOf(shape, key);
    const field = name && shape[name];
    if (name && field) {
      if (name in tidied) throw new InputError(`${data.placeOf(...keys, key)}: "${name}" is given twice. Keep one.`);
      tidied[name] = tidy(field, item, [...keys, key], data, warn);
    } else if (key !== '$schema' && !key.startsWith('x-')) {
      const known = Object.keys(shape);
      const meant = closest(key.slice(0, 40).toLowerCase(), known);
      const unknown = `${data.placeOf(...keys, key)}: unknown key ${quoted(key)}`;
      if (distance(plainKey(key), plainKey(meant)) <= (meant.length > 3 ? 2 : 1)) {
        throw new InputError(`${unknown}. Did you mean "${meant}"?`);
      }
      const fix = `The keys here are: ${known.join(', ')}.`;
      if (schema.def.catchall) throw new InputError(`${unknown}. ${fix}`);
      warn(`${unknown} is ignored. ${fix}`);
    }
  }
  return Object.fromEntries(Object.entries(tidied).filter(([, item]) => item !== undefined));
}

function explain(issue: z.core.$ZodIssue): string {
  const name = z.core.toDotPath(issue.path) || 'the file';
  if (issue.code === 'invalid_key') return `${name} ${issue.issues[0]?.message}.`;
  if (issue.code === 'invalid_value') return `${name} must be one of: ${issue.values.join(', ')}.`;
  if (issue.code === 'too_small') return `${name} must ${issue.origin === 'number' ? 'be above 0' : 'not be empty'}.`;
  if (issue.code !== 'invalid_type') return `${name}: ${issue.message}.`;
  if (issue.input === undefined) return `${name} is missing. Add it.`;
  return `${name} must be ${TYPES[issue.expected] ?? `a ${issue.expected}`}.`;
}
