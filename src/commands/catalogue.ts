import { z } from 'zod';
import { InputError } from '../../schemas/errors.ts';
import type { Action } from './action.ts';
import { ACTIONS, type ActionName } from './registry.ts';

/** The part of JSON Schema that the inputs of the operator's actions use. */
export interface Field {
  type?: string;
  description?: string;
  default?: unknown;
  enum?: string[];
  items?: Field;
  /** See fields.ts. */
  folder?: 'here' | 'given';
  /** A door fills it in; a person does not. */
  filled?: boolean;
}

export interface Entry {
  name: ActionName;
  action: Action;
  fields: Record<string, Field>;
  required: string[];
}

/** The actions that people and agents are offered. The others serve `swell run` and the dashboard. */
export function catalogue(): Entry[] {
  return Object.entries<Action>(ACTIONS)
    .filter(([name]) => /^(issue\.|queue\.|cost$)/.test(name))
    .map(([name, action]) => {
      const { properties = {}, required = [] } = z.toJSONSchema(action.input, { io: 'input' });
      const fields = Object.entries(properties as Record<string, Field>).filter(([, field]) => !field.filled);
      return { name: name as ActionName, action, fields: Object.fromEntries(fields), required };
    });
}

/** Lets a door refuse bad input before it reaches for the data. */
export function checkInput({ action }: Entry, input: unknown): void {
  const problems = action.input.safeParse(input).error?.issues.map(({ path, message }) => {
    return path.length > 0 ? `${path.join('.')}: ${message}.` : `${message}.`;
  });
  if (problems) throw new InputError(problems.join('\n'));
}
