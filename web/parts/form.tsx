import type { ComponentChildren, VNode } from 'preact';

const PRIORITIES = ['P1, the highest', 'P2', 'P3', 'P4', 'P5, the lowest'];

/** Gives a field's text by its name; that of an absent field or an empty box is empty. */
export type Values = (name: string) => string;
type FormProps = { onSend: (values: Values) => Promise<unknown>; class?: string; children: ComponentChildren };

/** The fields are emptied only if `onSend` gives something true, so a refusal loses no text. */
export function Form({ onSend, ...rest }: FormProps): VNode {
  const send = async (form: HTMLFormElement) => {
    const data = new FormData(form);
    if (await onSend((name) => String(data.get(name) ?? '').replaceAll('\r\n', '\n'))) form.reset();
  };
  return (
    <form
      {...rest}
      onSubmit={(event) => {
        event.preventDefault();
        send(event.currentTarget);
      }}
    />
  );
}

export function Submit({ text, busy }: { text: string; busy?: boolean }): VNode {
  return (
    <button type="submit" class="primary" aria-disabled={busy}>
      {text}
    </button>
  );
}

/** The label of the control whose id is `name`. */
export function Field(props: { name: string; label: string; help?: string; children: ComponentChildren }): VNode {
  return (
    <div class="field">
      <label for={props.name}>{props.label}</label>
      {props.children}
      {props.help && <small class="muted">{props.help}</small>}
    </div>
  );
}

/** Without a value to start from, it offers to leave the choice to the text. */
export function PriorityField({ initial }: { initial?: number }): VNode {
  return (
    <Field name="priority" label="Priority">
      <select id="priority" name="priority">
        {!initial && <option value="">As the text says, or else P3</option>}
        {PRIORITIES.map((name, index) => (
          <option value={index + 1} selected={index + 1 === initial}>
            {name}
          </option>
        ))}
      </select>
    </Field>
  );
}
