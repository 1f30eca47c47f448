import { existsSync, readFileSync, renameSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { Ajv } from 'ajv';
import addFormats from 'ajv-formats';
import { cachePath } from '../../cache.ts';
import type { Json } from '../state/world.ts';

const require = createRequire(import.meta.url);
const PROSE = new Set(['description', 'title', 'example', 'examples', 'default', 'discriminator']);

/** Keeps only what a request is checked against, since the whole description takes a second to read. */
function trim(description: Json) {
  const follow = (node: Json) =>
    node?.$ref
      ? node.$ref
          .split('/')
          .slice(1)
          .reduce((parent: Json, key: string) => parent[key], description)
      : node;
  const toSchema = (reference: Json, depth = 0): Json => {
    if (typeof reference !== 'object' || depth > 12) return true;
    const node = follow(reference);
    const nested = (child: Json) => toSchema(child, depth + 1);
    const schema: Json = {};
    for (const [key, value] of Object.entries<Json>(node)) {
      if (PROSE.has(key) || key === 'nullable') continue;
      if (key === 'properties') {
        schema[key] = Object.fromEntries(Object.entries(value).map(([name, child]) => [name, nested(child)]));
      } else if (key === 'items') schema[key] = nested(value);
      else if (key === 'additionalProperties') schema[key] = value && nested(value);
      // GitHub's alternatives overlap, so a request that it accepts may match several.
      else if (key === 'oneOf' || key === 'anyOf') schema.anyOf = value.map(nested);
      else if (key === 'allOf') schema[key] = value.map(nested);
      else schema[key] = value;
    }
    // GitHub ignores a field that it does not know, which would hide a misspelling.
    if (schema.properties && schema.type === 'object' && !schema.allOf) schema.additionalProperties ??= false;
    return node.nullable ? { anyOf: [schema, { type: 'null' }] } : schema;
  };
  return Object.entries<Json>(description.paths).flatMap(([template, methods]) =>
    Object.entries<Json>(methods).map(([method, operation]) => {
      const parameters = (operation.parameters ?? []).map(follow);
      const objectOf = (place: string) => {
        const own = parameters.filter((parameter: Json) => parameter.in === place);
        return {
          type: 'object',
          properties: Object.fromEntries(own.map(({ name, schema }: Json) => [name, toSchema(schema)])),
          required: own.filter(({ required }: Json) => required).map(({ name }: Json) => name),
          additionalProperties: false,
        };
      };
      const pattern = template.replaceAll('.', '\\.').replace(/\{([^}]+)\}/g, (_, name) => {
        const parameter = parameters.find((candidate: Json) => candidate.name === name);
        if (follow(parameter?.schema)?.type === 'integer') return '(\\d+)';
        return parameter?.['x-multi-segment'] ? '(.+)' : '([^/]+)';
      });
      const body = follow(operation.requestBody);
      const content = body?.content?.['application/json'];
      return {
        id: operation.operationId,
        method: method.toUpperCase(),
        template,
        pattern: `^${pattern}$`,
        query: objectOf('query'),
        body: content ? toSchema(content.schema) : { type: 'object', maxProperties: 0 },
        bodyRequired: body?.required === true,
      };
    }),
  );
}

function loadOperations(): Json[] {
  const source = require.resolve('@octokit/openapi/generated/api.github.com.json');
  const { version } = require('@octokit/openapi/package.json');
  const path = cachePath('openapi', [version, readFileSync(new URL(import.meta.url))]);
  if (!existsSync(path)) {
    const draft = `${path}.${process.pid}`;
    writeFileSync(draft, JSON.stringify(trim(JSON.parse(readFileSync(source, 'utf8')))));
    renameSync(draft, path);
  }
  return JSON.parse(readFileSync(path, 'utf8'));
}

export function loadDescription() {
  const literalLength = ({ template }: Json) => template.replace(/\{[^}]+\}/g, '').length;
  const operations = loadOperations()
    .sort((a, b) => literalLength(b) - literalLength(a))
    .map((operation) => ({ ...operation, pattern: new RegExp(operation.pattern) }));
  const options = { strict: false, logger: false, validateSchema: false } as const;
  const forBodies = addFormats.default(new Ajv(options));
  const forQueries = addFormats.default(new Ajv({ ...options, coerceTypes: true }));

  function problems(ajv: Ajv, part: string, schema: Json, value: Json) {
    if (ajv.validate(schema, value)) return [];
    return ajv.errors!.map(({ instancePath, message, params }) =>
      `${part}${instancePath} ${message} ${params.additionalProperty ?? ''}`.trimEnd(),
    );
  }

  /** The operation that a request names, and how the request departs from it. Null for an unknown route. */
  return function describe(method: string, path: string, query: Json, body: Json) {
    const operation = operations.find((candidate) => candidate.method === method && candidate.pattern.test(path));
    if (!operation) return null;
    const values = operation.pattern.exec(path).slice(1).map(decodeURIComponent);
    const names = [...operation.template.matchAll(/\{([^}]+)\}/g)].map(([, name]) => name);
    const checksBody = body !== undefined || operation.bodyRequired;
    return {
      id: operation.id as string,
      params: Object.fromEntries(names.map((name, index) => [name, values[index]])),
      problems: [
        ...problems(forQueries, 'query', operation.query, { ...query }),
        ...(checksBody ? problems(forBodies, 'body', operation.body, body) : []),
      ],
    };
  };
}
