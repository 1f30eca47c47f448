import type { VNode } from 'preact';
import { useCommand } from '../live.ts';
import { Problem } from '../parts/basics.tsx';
import { Field, Form, Submit } from '../parts/form.tsx';

type ReplyProps = Record<'name' | 'label' | 'button', string> & {
  example?: string;
  optional?: boolean;
  onSend: (text: string) => Promise<unknown>;
};

/** A few words for an agent, and the button that sends them. */
export function ReplyForm({ name, label, button, example, optional, onSend }: ReplyProps): VNode {
  const { attempt, busy, error } = useCommand();
  return (
    <Form class="answer" onSend={(values) => attempt(() => onSend(values(name)))}>
      <Field name={name} label={label}>
        <textarea id={name} name={name} required={!optional} placeholder={example} />
      </Field>
      <Submit text={button} busy={busy} />
      <Problem text={error} />
    </Form>
  );
}
