import type { Queues, QueueView } from '../commands/queue.ts';
import type { ActionName, OutputOf } from '../commands/registry.ts';
import type { Steered } from '../commands/selection.ts';
import { detailText, filedText, issueLine, pageText, steeredText } from './issue-text.ts';
import { dollars, shortened, shortTime, table } from './table.ts';

function queueText({ repository, paused, items, conflicts }: QueueView): string {
  const labels = new Map(items.map(({ id, label }) => [id, label]));
  const label = (id: string): string => labels.get(id) ?? id;
  const rows = items.map((item) => {
    const after = item.after.map((id) => `${label(id)}${id === item.stack_on ? ' (stacked)' : ''}`).join(', ');
    return [item.position, item.label, item.group, item.priority, item.stage, after, shortened(item.title)];
  });
  return [
    paused ? `${repository}: ${paused}` : repository,
    ...(rows.length > 0 ? [table(['NO', 'ISSUE', 'GROUP', 'P', 'STAGE', 'AFTER', 'TITLE'], rows)] : []),
    ...items.flatMap((item) => (item.reason && !paused ? `${item.label}: ${item.reason}` : [])),
    ...conflicts.map(({ first, second, kind, severity, reason, resolution }) => {
      const settled = resolution ?? 'A maintainer must give the order.';
      return `${label(first)} → ${label(second)}, ${kind} conflict (${severity}): ${reason} ${settled}`;
    }),
  ].join('\n');
}

function queuesText({ queues, model_pause }: Queues): string {
  const text = queues.map(queueText).join('\n\n') || 'Nothing is queued. An issue joins when its plan is approved.';
  return model_pause ? `No agent runs until \`swell queue resume\`. ${model_pause}\n\n${text}` : text;
}

function historyText({ issues }: OutputOf<'queue.history'>): string {
  if (issues.length === 0) return 'No issue has been queued yet.';
  return table(
    ['ID', 'QUEUED', 'STARTED', 'NOW', 'COST', 'TITLE'],
    issues.map(({ id, queued_at, started_at, state, cost_usd, title }) => {
      return [id, shortTime(queued_at), shortTime(started_at), state, dollars(cost_usd), shortened(title)];
    }),
  );
}

function logText({ events, next_before }: OutputOf<'issue.log'>): string {
  if (events.length === 0) return 'No events.';
  const rows = events.map(({ seq, at, issue_id, type, actor, state, detail, refusal }) => {
    return [
      seq,
      shortTime(at),
      issue_id,
      actor,
      type,
      state,
      shortened(refusal ? `refused: ${refusal}` : (detail ?? '')),
    ];
  });
  const earlier = next_before === null ? '' : `\nEarlier ones: --before ${next_before}`;
  return table(['NO', 'TIME', 'ISSUE', 'ACTOR', 'EVENT', 'STATE', 'DETAIL'], rows) + earlier;
}

function transcriptText({ lines, next_after }: OutputOf<'issue.transcript'>): string {
  const texts = lines.flatMap(({ run_id, role, task, at, kind, text }, index) => {
    const heading =
      run_id === lines[index - 1]?.run_id ? [] : [`── ${[role, task, shortTime(at)].filter(Boolean).join(' ')}`];
    return [...heading, `${kind}: ${text.replaceAll('\n', '\n  ')}`];
  });
  if (next_after !== null) texts.push(`The rest: --after ${next_after}`);
  return texts.join('\n') || 'No agent has said anything here. Transcripts are kept for 30 days.';
}

function costText({ by, rows, total_rows, total_usd }: OutputOf<'cost'>): string {
  if (rows.length === 0) return 'Nothing was spent.';
  const cells = rows.map(({ key, runs, input_tokens, output_tokens, cost_usd, title }) => {
    return [key, dollars(cost_usd), runs, input_tokens, output_tokens, shortened(title ?? '')];
  });
  const headings = [by.toUpperCase(), 'COST', 'RUNS', 'TOKENS IN', 'TOKENS OUT', by === 'issue' ? 'TITLE' : ''];
  const hidden = total_rows > rows.length ? `, with ${total_rows - rows.length} more past --limit` : '';
  return `${table(headings, cells)}\nIn all ${dollars(total_usd)}${hidden}.`;
}

function importText({ issues, warnings }: OutputOf<'issue.import'>): string {
  const next = issues.length > 0 ? '`swell issue plan --all` plans them.' : 'Everything in it is finished already.';
  return [...warnings.map((warning) => `Warning: ${warning}`), ...issues.map(filedText), next].join('\n');
}

const TEXTS: { [Name in ActionName]?: (output: OutputOf<Name>) => string } = {
  'issue.new': filedText,
  'issue.list': pageText,
  'issue.show': detailText,
  'issue.edit': issueLine,
  'issue.delete': ({ deleted }) => `Deleted ${deleted.id}: ${shortened(deleted.title)}`,
  'issue.import': importText,
  'issue.publish': ({ id, url, created }) => `${id} is ${created ? 'now' : 'already'} at ${url}`,
  'issue.log': logText,
  'issue.transcript': transcriptText,
  'queue.show': queuesText,
  'queue.move': queuesText,
  'queue.pause': queuesText,
  'queue.resume': (output) => `Resumed.\n${queuesText(output)}`,
  'queue.history': historyText,
  cost: costText,
};

export function isSteered(output: unknown): output is Steered {
  return typeof output === 'object' && output !== null && 'refused' in output;
}

/** An action's output for a person to read. */
export function outputText(name: ActionName, output: unknown): string {
  const text = TEXTS[name] as ((output: unknown) => string) | undefined;
  return text?.(output) ?? (isSteered(output) ? steeredText(output) : JSON.stringify(output, null, 2));
}
