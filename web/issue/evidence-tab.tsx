import type { ComponentChildren, VNode } from 'preact';
import type { Evidence, TestSummary } from '../../schemas/evidence.ts';
import type { IssueProps } from '../api.ts';
import { count, dotted, duration } from '../format.ts';
import { type Look, toneOf } from '../looks.ts';
import { badge, Empty, List, Notice, Panel, prose, type Row, Scrolls, Table } from '../parts/basics.tsx';

const JUDGES = { command: 'by its command', model: 'model-judged', swell: 'by Swell', nobody: 'nobody checked it' };
const PROOFS = {
  proved: [['Proved', 'good'], 'The new tests fail without the new code'],
  'not-proved': [['Not proved', 'warn'], 'The new tests pass without the new code too'],
  inconclusive: [['Inconclusive', 'idle'], 'It is open whether the new tests need the new code'],
} satisfies Record<string, [Look, string]>;

const TESTS = { Test: 'subject roomy', 'On the base': 'tight', 'On the head': 'tight' };
/** Evidence names at most this many tests of a kind. */
const MOST_NAMED = 100;
const [PASSED, FAILED]: [Look, Look] = [
  ['Passed', 'good'],
  ['Failed', 'bad'],
];

/** The tests that differ between the base and the head, or that fail on both. */
export function TestsByName({ tests }: { tests: TestSummary }): VNode | null {
  const { newlyFailing, newlyPassing, missing, alreadyFailing, flaky, added } = tests;
  const unlessNew =
    (look: Look) =>
    (name: string): Look => {
      if (added?.includes(name)) return ['Not there', 'idle'];
      return added && added.length < MOST_NAMED ? look : [`${look[0]}, or not there`, 'idle'];
    };
  const groups: [names: string[], base: (name: string) => Look, head: Look][] = [
    [newlyFailing, unlessNew(['Did not fail', 'good']), FAILED],
    [missing, () => ['Ran', 'idle'], ['Missing', 'bad']],
    [newlyPassing, unlessNew(FAILED), PASSED],
    [alreadyFailing, () => FAILED, FAILED],
    [flaky, () => ['Flaky', 'warn'], ['Not counted', 'idle']],
  ];
  const rows = groups.flatMap(([names, base, head], group) =>
    names.map((name): Row => [`${group} ${name}`, name, badge(base(name)), [<span class="leads" />, badge(head)]]),
  );
  return rows.length > 0 ? <Table flows label="Tests by name" columns={TESTS} rows={rows} /> : null;
}

function testTotals({ passed, failed, skipped }: TestSummary): string {
  return dotted(
    `${count(passed, 'test')} passed`,
    failed > 0 && `${failed} failed`,
    skipped > 0 && `${skipped} skipped`,
  );
}

function result(title: string, note: string, mark: VNode, command: string | null, output: string): VNode {
  return (
    <details>
      <summary>
        <span class="grows">{prose(title)}</span>
        <span class="muted">{note}</span>
        {mark}
      </summary>
      <div class="inside">
        {command && <pre>$ {command}</pre>}
        {output ? (
          <Scrolls class="output" label={title}>
            <pre>{output}</pre>
          </Scrolls>
        ) : (
          <p class="muted">No output was kept.</p>
        )}
      </div>
    </details>
  );
}

export function Results({ checks, criteria, redGreen }: Evidence): ComponentChildren {
  const proof = redGreen && PROOFS[redGreen.outcome];
  return [
    checks.map(({ name, command, outcome, flaky, seconds, log }) =>
      result(`Check: ${name}`, dotted(flaky && 'flaky', duration(seconds * 1000)), badge(outcome), command, log),
    ),
    criteria.map(({ task, text, command, outcome, judge, evidence }) =>
      result(`${task}: ${text}`, JUDGES[judge], badge(outcome), command, evidence),
    ),
    proof && result(proof[1], '', badge(proof[0]), null, redGreen.tests.join('\n')),
  ];
}

export function EvidenceTab({ page: { evidence } }: IssueProps): ComponentChildren {
  const later = "When the tasks are done, Swell checks the whole change. Each task's own checks are in the overview.";
  if (!evidence) return <Empty title="Nothing is verified yet" text={later} />;
  return [
    <Notice tone={toneOf(evidence.verdict)} title={evidence.headline}>
      <List items={evidence.concerns} />
      <List
        title="Caveats from the agents"
        items={(evidence.caveats ?? []).map(({ task, text }) => `${task}: ${text}`)}
      />
    </Notice>,
    evidence.tests && (
      <Panel title="Tests" aside={testTotals(evidence.tests)}>
        <TestsByName tests={evidence.tests} />
        <p class="foot muted">A test that passes on both the base and the head is only counted.</p>
      </Panel>
    ),
    <Panel title="Checks and criteria" aside={`On tree ${evidence.tree.slice(0, 7)}`}>
      <Results {...evidence} />
    </Panel>,
  ];
}
