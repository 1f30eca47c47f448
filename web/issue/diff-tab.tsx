import type { VNode } from 'preact';
import type { OutputOf } from '../../src/commands/registry.ts';
import type { IssueProps } from '../api.ts';
import { count } from '../format.ts';
import { about, useOutput } from '../live.ts';
import { Empty, Loaded, Panel, Text } from '../parts/basics.tsx';

type Parts = OutputOf<'dashboard.diff'>;

const SIGNS = { add: '+', del: '−', hunk: '', normal: '' };

function file({ path, additions, deletions, lines, omitted }: Parts[number]['files'][number]): VNode {
  const rows = lines.map(({ kind, before, after, text }) => (
    <tr class={kind}>
      <td>{before}</td>
      <td>{after}</td>
      <td>{SIGNS[kind]}</td>
      <td>{text}</td>
    </tr>
  ));
  return (
    <details key={path} open>
      <summary>
        <span class="grows path">{path}</span>
        <span class="stat good">+{additions}</span>
        <span class="stat bad">−{deletions}</span>
      </summary>
      <table class="diff">
        <tbody>{rows}</tbody>
      </table>
      <Text class="padded muted" text={omitted > 0 && `Left out here: ${count(omitted, 'line')}.`} />
      <Text
        class="padded muted"
        text={lines.length + omitted === 0 && 'A binary or empty file, or a change of mode.'}
      />
    </details>
  );
}

function show(parts: Parts): VNode | VNode[] {
  if (parts.length === 0) return <Empty title="No changes yet" text="A task's change appears once it has passed." />;
  return parts.map(({ title, files }) => (
    <Panel key={title} title={title} aside={count(files.length, 'file')}>
      {files.map(file)}
    </Panel>
  ));
}

export function Diff({ page: { issue } }: IssueProps): VNode {
  return <Loaded result={useOutput('dashboard.diff', { id: issue.id }, about(issue.id))} show={show} />;
}

export function TaskPatch({ id, task }: { id: string; task: string }): VNode {
  const showFiles = (parts: Parts) => {
    const files = parts.flatMap((part) => part.files);
    return files.length > 0 ? <div class="patch">{files.map(file)}</div> : <p class="muted">It changed no file.</p>;
  };
  return <Loaded result={useOutput('dashboard.diff', { id, task }, about(id))} show={showFiles} />;
}
