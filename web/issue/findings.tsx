import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import type { IssueProps } from '../api.ts';
import { useCommand } from '../live.ts';
import { Button, levelBadge, Panel, Problem, prose, type Row, Table, Text, Tick } from '../parts/basics.tsx';

type Found = NonNullable<IssueProps['page']['workflowReport']>;
type FindingsProps = IssueProps & { found: Found };

const RISKS = ['low', 'medium', 'high'];
const LOOK_OF_COLUMN: Record<string, string> = { Finding: 'roomy', Reason: 'roomy', Size: 'tight muted' };

/** `discover` is chosen from finding by finding, and `clean` by category up to a risk. */
export function Findings({ page: { issue }, found }: FindingsProps): VNode {
  const { attempt, send, busy, error } = useCommand();
  const [ticked, setTicked] = useState<string[]>([]);
  const [risk, setRisk] = useState('low');
  const { id, updatedAt, workflowReport } = issue;
  const isClean = workflowReport?.kind === 'clean';
  const offered = [...new Set(found.choices.flatMap((choice) => choice ?? []))];
  const chosen = ticked.filter((choice) => offered.includes(choice));
  const tick = (choice: string, name: string, label?: string) => (
    <Tick
      name={name}
      label={label}
      checked={chosen.includes(choice)}
      onChange={(on) => setTicked(on ? [...chosen, choice] : chosen.filter((other) => other !== choice))}
    />
  );
  const choose = (command: 'issue.approve' | 'issue.dismiss') => {
    if (chosen.length === 0) return attempt(() => Promise.reject(new Error('Tick at least one first.')));
    const choice = [...chosen, ...(isClean ? [risk] : [])].join(' ');
    const seen = command === 'issue.approve' && { seen_at: new Date(updatedAt).toISOString() };
    return send(command, { id, choice, ...seen });
  };
  const ticksRows = !isClean && offered.length > 0;
  const columns = {
    ...(ticksRows && { Choose: 'tight' }),
    ...Object.fromEntries(found.head.map((name) => [name, LOOK_OF_COLUMN[name] ?? ''])),
  };
  const reasonOf = (index: number) =>
    workflowReport?.kind === 'discover' && <Text class="note" text={workflowReport.findings[index]?.description} />;
  const rows = found.rows.map((cells, index): Row => {
    const choice = found.choices[index];
    return [
      index,
      ...(ticksRows ? [choice && tick(choice, `Select finding ${choice}`)] : []),
      ...cells.map((cell, column) => {
        const name = found.head[column];
        if (name === 'Severity' || name === 'Risk') return levelBadge(cell, name.toLowerCase());
        return [prose(cell), name === 'Finding' && reasonOf(index)];
      }),
    ];
  });
  const forClean = [
    offered.map((category) => tick(category, `Clean ${category}`, category)),
    <select aria-label="Highest risk" onChange={(event) => setRisk(event.currentTarget.value)}>
      {RISKS.map((level) => (
        <option value={level}>Up to {level} risk</option>
      ))}
    </select>,
    <Button id="clean" class="primary" text="Clean selected" busy={busy} onClick={() => choose('issue.approve')} />,
  ];
  const forDiscover = [
    <Button id="file" class="primary" text="File as issues" busy={busy} onClick={() => choose('issue.approve')} />,
    <Button id="dismiss" text="Dismiss" busy={busy} onClick={() => choose('issue.dismiss')} />,
  ];
  return (
    <Panel title="What was found" aside={found.summary}>
      {rows.length > 0 && <Table flows label="What was found" columns={columns} rows={rows} />}
      <div class="foot">
        {offered.length > 0 && <div class="tools">{isClean ? forClean : forDiscover}</div>}
        <Problem text={error} />
      </div>
    </Panel>
  );
}
