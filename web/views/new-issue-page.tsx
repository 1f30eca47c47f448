import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import type { OutputOf } from '../../src/commands/registry.ts';
import { call } from '../api.ts';
import { issuePath } from '../format.ts';
import { useCommand, useOutput } from '../live.ts';
import { issueLink, Notice, Page, Problem } from '../parts/basics.tsx';
import { Field, Form, PriorityField, Submit, type Values } from '../parts/form.tsx';

type Filed = OutputOf<'issue.new'>;

function FiledNotice({ issue: { id, title, created, duplicates } }: { issue: Filed }): VNode {
  const text =
    duplicates.length > 0 ? `It may be a duplicate of ${duplicates.join(', ')}, so it is not planned yet.` : '';
  return (
    <Notice tone="warn" title={created ? 'The issue is created' : 'Swell has this issue already'} text={text}>
      <p>{issueLink(id, title)}</p>
    </Notice>
  );
}

function NewIssueForm({ repositories }: { repositories: string[] }): VNode {
  const { attempt, busy, error } = useCommand();
  const [filed, setFiled] = useState<Filed | null>(null);
  const create = (values: Values) =>
    attempt(async () => {
      const priority = Number(values('priority')) || undefined;
      const issue = await call('issue.new', { repo: values('repo').trim(), text: values('text'), priority });
      // Said even if planning is then refused, so that nobody files it a second time.
      setFiled(issue);
      if (!issue.created || issue.duplicates.length > 0) return true;
      if (values('plan')) await call('issue.plan', { id: issue.id });
      location.hash = issuePath(issue.id);
      return true;
    });
  return (
    <Form class="panel padded fields" onSend={create}>
      <Field name="repo" label="Repository" help="owner/name on GitHub, or the full path of a folder on the server.">
        <input
          id="repo"
          name="repo"
          list="known"
          required
          defaultValue={repositories.length === 1 ? repositories[0] : ''}
        />
        <datalist id="known">
          {repositories.map((name) => (
            <option value={name} />
          ))}
        </datalist>
      </Field>
      <Field
        name="text"
        label="What should change"
        help="The first sentence becomes the title. For an issue that is on GitHub already, give only its number, as #12."
      >
        <textarea
          id="text"
          name="text"
          rows={8}
          required
          placeholder="What happens now, what should happen instead, and where"
        />
      </Field>
      <PriorityField />
      <label class="tick">
        <input type="checkbox" name="plan" defaultChecked />
        Plan it now
      </label>
      {filed && !busy && <FiledNotice issue={filed} />}
      <Problem text={error} />
      <div class="tools">
        <Submit text="Create issue" busy={busy} />
      </div>
    </Form>
  );
}

export function NewIssue(): VNode {
  const result = useOutput('dashboard.board', { shown: 1 }, () => false);
  return (
    <Page
      title="New issue"
      result={result}
      show={({ repositories }) => <NewIssueForm repositories={repositories.map(({ name }) => name)} />}
    />
  );
}
