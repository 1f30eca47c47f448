import { randomBytes } from 'node:crypto';
import { existsSync, mkdirSync, readdirSync, readFileSync, renameSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { InputError, messageOf } from '../../../schemas/errors.ts';
import { Evaluation } from '../../../schemas/eval.ts';

// Evaluations are files and not rows, so that a dry run opens no database.

/** Ids sort by age. */
export function newEvaluationId(): string {
  const time = new Date().toISOString().replace(/\D/g, '');
  return `EVAL-${time.slice(0, 8)}-${time.slice(8, 14)}-${randomBytes(2).toString('hex')}`;
}

/** For its repositories, which are removed when it ends. */
export function workFolder(dataDir: string, id: string): string {
  return join(dataDir, 'evals', id);
}

/** It waits for nothing, so that a timer's write cannot overtake a later one. */
export function saveEvaluation(dataDir: string, evaluation: Evaluation): void {
  const file = `${workFolder(dataDir, evaluation.id)}.json`;
  mkdirSync(join(dataDir, 'evals'), { recursive: true, mode: 0o700 });
  writeFileSync(`${file}.new`, JSON.stringify(evaluation), { mode: 0o600 });
  renameSync(`${file}.new`, file);
}

function read(file: string): Evaluation {
  try {
    return Evaluation.parse(JSON.parse(readFileSync(file, 'utf8')));
  } catch (error) {
    throw new InputError(`${file} cannot be read (${messageOf(error).slice(0, 200)}). Remove it, and start again.`);
  }
}

/** The one with that id, or else the latest of the repository. */
export function loadEvaluation(dataDir: string, wanted: { id: string } | { repo: string }): Evaluation {
  const folder = join(dataDir, 'evals');
  const names = existsSync(folder) ? readdirSync(folder).filter((name) => name.endsWith('.json')) : [];
  for (const name of names.sort().reverse()) {
    if ('id' in wanted && name.toLowerCase() !== `${wanted.id.toLowerCase()}.json`) continue;
    const evaluation = read(join(folder, name));
    if ('id' in wanted || evaluation.repo === wanted.repo) return evaluation;
  }
  const which = 'id' in wanted ? wanted.id : `of ${wanted.repo}`;
  throw new InputError(`There is no evaluation ${which} in ${folder}. Start one: swell eval --from-history 10`);
}
