import type { ComponentChildren, VNode } from 'preact';
import type { Evidence } from '../../schemas/evidence.ts';
import type { IssueProps } from '../api.ts';
import { dotted, duration } from '../format.ts';
import { toneOf } from '../looks.ts';
import { badge, Empty, List, Notice, Panel, prose, Scrolls } from '../parts/basics.tsx';

const JUDGES = { command: 'by its command', model: 'model-judged', swell: 'by Swell', nobody: 'nobody checked it' };
const PROOFS = {
  proved: ['good', 'The new tests fail without the new code'],
  'not-proved': ['warn', 'The new tests pass without the new code too'],
  inconclusive: ['idle', 'It is open whether the new tests need the new code'],
} as const;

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
    proof && result(proof[1], '', badge(['Red-green', proof[0]]), null, redGreen.tests.join('\n')),
  ];
}

export function EvidenceTab({ page: { evidence } }: IssueProps): ComponentChildren {
  const later = "When the tasks are done, Swell checks the whole change. Each task's own checks are in the overview.";
  if (!evidence) return <Empty title="Nothing is verified yet" text={later} />;
  return [
    <Notice tone={toneOf(evidence.verdict)} title={evidence.headline}>
      <List items={evidence.concerns} />
    </Notice>,
    <Panel title="Checks and criteria" aside={`On tree ${evidence.tree.slice(0, 7)}`}>
      <Results {...evidence} />
    </Panel>,
  ];
}
