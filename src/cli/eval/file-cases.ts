import { InputError } from '../../../schemas/errors.ts';
import type { CheckedCase, EvalCase } from '../../../schemas/eval.ts';
import { LIMITS } from '../../../schemas/limits.ts';
import { diskSource } from '../../commands/local-files.ts';
import { Terminal } from '../../commands/terminal.ts';
import { readEvalCases } from '../../plan-files/read-plan-file.ts';
import { resolveBase } from './case-repository.ts';
import type { Grader } from './grader.ts';
import { passesHiddenTest } from './hidden-test.ts';

export async function readCases(path: string): Promise<EvalCase[]> {
  const source = diskSource();
  if ((await source.kind(path)) !== 'file')
    throw new InputError(`${path} is not a file. Give the YAML or JSON file of cases.`);
  const bytes = await source.read(path, 10 * LIMITS.planBytes);
  return readEvalCases(bytes, path, (warning) => new Terminal(false).warn(`Warning: ${warning}`));
}

/** All of them at once, so that a wrong case is found before anything is spent. */
export async function checkCases(grader: Grader, terminal: Terminal, written: EvalCase[]): Promise<CheckedCase[]> {
  const cases: CheckedCase[] = [];
  for (const each of written) {
    const { id, issue, test, files } = each;
    const start = { base: await resolveBase(grader, each), configFrom: null };
    cases.push({ id, ...start, issue, source: 'file', url: null, hidden: { kind: 'command', test, files } });
  }
  for (const [index, each] of cases.entries()) {
    terminal.say(`Checking case ${each.id} (${index + 1} of ${cases.length})`);
    const policy = await grader.loadPolicy(each);
    // A test that passes without any change would count doing nothing as a solution.
    if (await grader.withHost(policy, (context) => passesHiddenTest(context, each.hidden, policy.commit))) {
      throw new InputError(
        `Case ${each.id}: its hidden test already passes on the base, so it cannot tell a fix. Correct \`base\`, \`test\` or \`files\`.`,
      );
    }
  }
  return cases;
}
