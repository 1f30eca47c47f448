import type { VNode } from 'preact';
import { useLayoutEffect, useState } from 'preact/hooks';
import type { InputOf } from '../../src/commands/registry.ts';
import type { IssueProps } from '../api.ts';
import { useCommand } from '../live.ts';
import { Button, outsideLink, Panel, Problem } from '../parts/basics.tsx';
import { Field, Form, PriorityField, Submit, type Values } from '../parts/form.tsx';

type Issue = IssueProps['page']['issue'];

/** Only what the person changed, so that what someone else changed meanwhile stays. */
function changesOf({ snapshot, priority, after, number }: Issue, values: Values): Omit<InputOf<'issue.edit'>, 'id'> {
  const refs = values('after')
    .split(/[\s,;]+/)
    .filter(Boolean);
  const wanted = refs.map((ref) =>
    /^\d+$/.test(ref) ? `#${ref}` : ref.toUpperCase().startsWith('ISS-') ? ref.toUpperCase() : ref,
  );
  const [added, removed] = [wanted.filter((ref) => !after.includes(ref)), after.filter((ref) => !wanted.includes(ref))];
  const isLocal = number === null;
  return {
    ...(isLocal && values('title') !== snapshot.title && { title: values('title') }),
    ...(isLocal && values('body') !== snapshot.body.replaceAll('\r\n', '\n') && { body: values('body') }),
    ...(Number(values('priority')) !== priority && { priority: Number(values('priority')) }),
    ...(added.length > 0 && { after: added }),
    ...(removed.length > 0 && { not_after: removed }),
  };
}

export function EditIssue({ page, onClose }: IssueProps & { onClose: () => void }): VNode {
  const { send, busy, error } = useCommand();
  const [issue] = useState(page.issue);
  const isLocal = issue.number === null;
  useLayoutEffect(() => document.getElementById(isLocal ? 'title' : 'priority')?.focus(), []);
  const save = async (values: Values) => {
    const changes = changesOf(issue, values);
    if (Object.keys(changes).length === 0 || (await send('issue.edit', { id: issue.id, ...changes }))) onClose();
  };
  return (
    <Panel title="Edit the issue" aside={!isLocal && outsideLink(page.url, 'Its text is edited on GitHub')}>
      <Form class="padded fields" onSend={save}>
        {isLocal && [
          <Field name="title" label="Title">
            <input id="title" name="title" required maxLength={256} defaultValue={issue.snapshot.title} />
          </Field>,
          <Field name="body" label="Text">
            <textarea id="body" name="body" rows={8} defaultValue={issue.snapshot.body} />
          </Field>,
        ]}
        <PriorityField initial={issue.priority} />
        <Field
          name="after"
          label="Comes after"
          help={`The issues that it depends on, such as ${isLocal ? 'ISS-20260105-001' : '#12, #14'}.`}
        >
          <input id="after" name="after" defaultValue={issue.after.join(', ')} />
        </Field>
        <Problem text={error} />
        <div class="tools">
          <Submit text="Save" busy={busy} />
          <Button text="Discard" onClick={onClose} />
        </div>
      </Form>
    </Panel>
  );
}
