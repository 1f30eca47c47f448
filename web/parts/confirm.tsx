import type { VNode } from 'preact';
import { useLayoutEffect, useRef } from 'preact/hooks';
import { Button } from './basics.tsx';

type ConfirmProps = Record<'title' | 'text' | 'yes' | 'no', string> & {
  danger?: boolean;
  onYes: () => void;
  onClose: () => void;
};

/** Open for as long as it is rendered. The browser's own dialog traps the focus, and gives it back on closing. */
export function Confirm({ title, text, yes, no, danger, onYes, onClose }: ConfirmProps): VNode {
  const dialog = useRef<HTMLDialogElement>(null);
  useLayoutEffect(() => dialog.current?.showModal(), []);
  const close = () => dialog.current?.close();
  const agree = () => {
    close();
    onYes();
  };
  return (
    <dialog ref={dialog} aria-labelledby="confirm-title" onClose={onClose}>
      <h2 id="confirm-title">{title}</h2>
      <p>{text}</p>
      <div class="tools">
        <Button text={no} onClick={close} />
        <Button text={yes} class={danger ? 'danger' : 'primary'} onClick={agree} />
      </div>
    </dialog>
  );
}
