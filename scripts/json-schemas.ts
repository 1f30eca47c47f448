import { z } from 'zod';
import { Config } from '../schemas/config.ts';
import { Plan } from '../schemas/plan.ts';

function forEditors(title: string, schema: z.ZodType): string {
  return `${JSON.stringify({ title, ...z.toJSONSchema(schema, { io: 'input', target: 'draft-7' }) }, null, 2)}\n`;
}

/** By their paths from the project's root. */
export const JSON_SCHEMAS = {
  'json-schemas/swell.schema.json': forEditors('.github/swell.yml', Config),
  'json-schemas/plan.schema.json': forEditors('Swell plan', Plan),
};
