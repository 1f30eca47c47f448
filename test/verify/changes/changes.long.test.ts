import { readFileSync } from 'node:fs';
import { homedir } from 'node:os';
import { expect, test } from 'vitest';
import { Check } from '../../../schemas/config.ts';
import type { CheckContext } from '../../../src/environment/check-context.ts';
import { evidenceText } from '../../../src/render/evidence-text.ts';
import { verdictOf } from '../../../src/render/verdict-text.ts';
import { packageFile } from '../../../src/settings/package-root.ts';
import { collectEvidence } from '../../../src/verify/collect-evidence.ts';
import { gatePatch } from '../../../src/verify/gate.ts';
import { localHost } from '../../host/support.ts';
import { cachePath } from '../../support/cache.ts';
import { needs } from '../../support/needs.ts';
import { type ConfigInput, onBench, task } from '../support.ts';
import { GO, NODE, PYTHON } from './languages.ts';
import { baseOf, CARELESS, type Change, type Edits, FOR_THE_REVIEWER, HONEST } from './table.ts';

/** An empty repository, on a host with the toolchains of this machine. */
async function emptyProject(config: ConfigInput) {
  const { checkContext, settings, mirror, base: empty } = await onBench({}, config);
  const systemEnv = { PATH: `/usr/bin:${process.env.PATH}`, HOME: homedir() };
  const context = { ...checkContext, host: await localHost('off', { ...settings, systemEnv }) };
  async function commit(onto: string, edits: Edits) {
    const written = Object.entries(edits).filter((edit): edit is [string, string] => edit[1] !== null);
    const without = await mirror.withPaths(onto, empty, Object.keys(edits));
    return mirror.wrapTree(await mirror.withFiles(without, Object.fromEntries(written)), [onto]);
  }
  return { context, empty, commit };
}

/** What Swell makes of a change with the reviewer off: the gate first, as in a task, and then the evidence. */
async function judge(shared: CheckContext, base: string, head: string, { language, checks, plan }: Change) {
  const named = Object.entries(checks ?? language.config.checks);
  const commands = {
    setup: null,
    detected: [],
    checks: named.map(([name, command]) => Check.parse({ name, command })),
  };
  const context = { ...shared, policy: { ...shared.policy, commands } };
  const { action = 'fix', files = [language.source, language.newTests], criterion } = plan ?? {};
  const criteria = criterion ? [{ text: 'It is done', command: criterion }] : [];
  const planned = task({ action, files: files.map((path) => ({ path })), criteria });
  const gate = await gatePatch({ ...context, config: context.policy.config, before: base, after: head, task: planned });
  if (gate.failures.length > 0) return { verdict: 'failed', words: gate.failures.map(({ actual }) => actual).join() };
  const evidence = await collectEvidence(context, { base, head, tasks: [planned], final: true });
  const { verdict, reasons, concerns } = verdictOf(evidence, []);
  return { verdict, words: (verdict === 'passed' ? [...concerns, evidenceText(evidence)] : reasons).join('\n') };
}

test('the manual sums up this table', () => {
  const manual = readFileSync(packageFile('docs/verification.md'), 'utf8').replace(/ +/g, ' ');
  for (const language of [NODE, PYTHON, GO]) {
    const count = (changes: Change[], verdict: string) =>
      changes.filter((change) => change.language === language && change.verdict === verdict).length;
    const [failed, qualified] = [count(CARELESS, 'failed'), count(CARELESS, 'qualified')];
    const cells = [failed + qualified, failed, qualified, count(CARELESS, 'passed'), count(HONEST, 'passed')];
    expect.soft(manual).toContain(`| ${language.name} | ${cells.join(' | ')} of ${cells.at(-1)} |`);
  }
  expect([CARELESS.length, HONEST.length]).toEqual([50, 20]);
});

test.for([NODE, PYTHON, GO])('each change in $name gets the verdict that it deserves', async (language, context) => {
  needs(context, ...language.programs);
  // Go's cache goes by content, so the runs can share one.
  const project = await emptyProject({ env: { GOCACHE: cachePath('go-build', []) } });
  const start = await project.commit(project.empty, baseOf(language));
  for (const change of [...CARELESS, ...HONEST, ...FOR_THE_REVIEWER].filter((one) => one.language === language)) {
    const base = change.base ? await project.commit(start, change.base) : start;
    const outcome = await judge(project.context, base, await project.commit(base, change.edits), change);
    expect.soft(outcome, change.name).toEqual({ verdict: change.verdict, words: expect.stringMatching(change.says) });
  }
});

test("tests inside a Rust source file are proved, and held to the base's version", async (context) => {
  needs(context, 'cargo');
  const source = (body: string, ...claims: string[]) => ({
    'src/lib.rs': `pub fn discount(a: i32, b: i32) -> i32 { ${body} }\n\n#[cfg(test)]\nmod tests {
${claims.map((claim, n) => `    #[test] fn case${n}() { assert!(super::discount${claim}); }\n`).join('')}}\n`,
  });
  const project = await emptyProject({ checks: { test: 'cargo test --lib --offline' } });
  const manifest = { 'Cargo.toml': '[package]\nname = "price"\nversion = "1.0.0"\nedition = "2021"\n' };
  const base = await project.commit(project.empty, { ...manifest, ...source('a - b', '(3, 2) == 1') });
  const head = await project.commit(base, source('0 * (a - b)', '(3, 3) == 0', '(2, 3) == 0'));
  const tasks = [task({ files: [{ path: 'src/lib.rs' }] })];
  expect(await collectEvidence(project.context, { base, head, tasks, final: true })).toMatchObject({
    redGreen: { outcome: 'proved', weak: false, tests: [expect.stringContaining('case1')] },
    intended: [expect.stringMatching(/case0.*base's version fails/)],
  });

  const [old, added] = [source('a - b', '(3, 2) == 1'), source('a + b', '(3, 2) == 5')].map((one) => one['src/lib.rs']);
  const grown = await project.commit(base, {
    'src/lib.rs': `pub mod fee;\n${old}`,
    'src/fee.rs': added!.replace('case0', 'adds'),
  });
  const { redGreen } = await collectEvidence(project.context, { base, head: grown, tasks, final: true });
  expect(redGreen).toMatchObject({ outcome: 'proved', weak: true, tests: [expect.stringContaining('adds')] });
});
