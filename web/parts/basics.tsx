import { type ComponentChild, type ComponentChildren, Fragment, type Ref, type VNode } from 'preact';
import { useEffect } from 'preact/hooks';
import { issuePath } from '../format.ts';
import type { Live } from '../live.ts';
import { LOOKS, type Look, type State, type Tone } from '../looks.ts';

type Parent<Props> = Props & { children?: ComponentChildren };

/** Plain text, in which only backticks mean something. */
export function prose(text: string): ComponentChild[] {
  return text.split(/`([^`\n]+)`/).map((part, index) => (index % 2 ? <code>{part}</code> : part));
}

/** The same for a longer text, whose fenced blocks are code. */
export function longProse(text: string): ComponentChild[] {
  const parts = text.split(/^```[^`\n]*\n([\s\S]*?)^```\r?$\n?/m);
  return parts.map((part, index) => (index % 2 ? <pre>{part}</pre> : prose(part)));
}

export function badge(look: State | Look): VNode {
  const [words, tone] = typeof look === 'string' ? LOOKS[look] : look;
  return <span class={`badge ${tone}`}>{words}</span>;
}

/** As in "low risk". The noun is there because a phone shows no column headings. */
export function levelBadge(level: string, noun: string): VNode {
  return badge([`${level} ${noun}`, level === 'low' ? 'idle' : level === 'medium' ? 'warn' : 'bad']);
}

/** Anything but a web address stays text. */
export function outsideLink(url: string | null, text: string): VNode {
  if (!url || !/^https?:\/\//i.test(url)) return <span>{text}</span>;
  return (
    <a href={url} target="_blank" rel="noreferrer">
      {text}
    </a>
  );
}

export function issueLink(id: string, text: string): VNode {
  return <a href={issuePath(id)}>{text}</a>;
}

export function Text({ text, ...rest }: { text: string | false | null | undefined; class?: string }): VNode | null {
  return text ? <p {...rest}>{prose(text)}</p> : null;
}

export function List({ title, items }: { title?: string; items: ComponentChild[] }): ComponentChildren {
  const entries = items.map((item) => <li>{typeof item === 'string' ? prose(item) : item}</li>);
  return items.length > 0 && [title && <h3>{title}</h3>, <ul>{entries}</ul>];
}

export function Terms({ terms, ...rest }: { terms: [string, ComponentChild][]; class: string }): VNode {
  return (
    <dl {...rest}>
      {terms.map(([name, value]) => (
        <div>
          <dt>{name}</dt>
          <dd>{value}</dd>
        </div>
      ))}
    </dl>
  );
}

type ButtonProps = { text: string; onClick: () => void; busy?: boolean; class?: string; id?: string; label?: string };

/** It is never `disabled`, which would lose the focus. */
export function Button({ text, busy, label, ...rest }: ButtonProps): VNode {
  return (
    <button type="button" aria-disabled={busy} aria-label={label} {...rest}>
      {text}
    </button>
  );
}

type TickProps = { name: string; label?: string; checked: boolean; onChange: (checked: boolean) => void };

/** A checkbox. `name` is what a screen reader says, and `label` what shows beside it. */
export function Tick({ name, label, checked, onChange }: TickProps): VNode {
  return (
    <label class="tick">
      <input
        type="checkbox"
        aria-label={name}
        checked={checked}
        onChange={(event) => onChange(event.currentTarget.checked)}
      />
      {label}
    </label>
  );
}

export function NewIssueLink(): VNode {
  return (
    <a class="button" href="#/new">
      New issue
    </a>
  );
}

export function Empty({ title, text }: { title: string; text: string }): VNode {
  return (
    <div class="empty">
      <strong>{title}</strong>
      <Text text={text} />
    </div>
  );
}

export function Notice({ tone, title, text, children }: Parent<{ tone: Tone; title?: string; text?: string }>): VNode {
  return (
    <div class={`notice ${tone}`} role={tone === 'bad' ? 'alert' : 'status'}>
      {title && <strong>{title}</strong>}
      <Text text={text} />
      {children}
    </div>
  );
}

export function Problem({ text }: { text: string | null }): VNode | null {
  return text ? <Notice tone="bad" text={text} /> : null;
}

export function Panel({ title, aside, children }: Parent<{ title: string; aside?: ComponentChild }>): VNode {
  return (
    <section class="panel" aria-label={title}>
      <header>
        <h2>{title}</h2>
        {aside && <div class="remark">{aside}</div>}
      </header>
      {children}
    </section>
  );
}

export function useTitle(title: string): void {
  useEffect(() => {
    document.title = `${title} · Swell`;
  }, [title]);
}

type PageProps<Data> = { result: Live<Data>; show: (data: Data) => ComponentChildren; title?: string };

/** The last data, below the error if the latest load failed. */
export function Loaded<Data>({ result: { data, error }, show }: PageProps<Data>): ComponentChildren {
  const content = data ? show(data) : !error && <p class="loading">Loading…</p>;
  return [<Problem text={error} />, <Fragment key="content">{content}</Fragment>];
}

/** The children are the tools beside the heading. */
export function Page<Data>({ title, children, ...rest }: Parent<Required<PageProps<Data>>>): VNode {
  useTitle(title);
  return (
    <>
      <div class="heading">
        <h1>{title}</h1>
        <div class="tools">{children}</div>
      </div>
      <Loaded {...rest} />
    </>
  );
}

export type Link = { path: string; name: string };
type NavProps = { label: string; base: string; links: Link[]; current: string; class?: string };

export function Nav({ label, base, links, current, ...rest }: NavProps): VNode {
  const link = ({ path, name }: Link) => (
    <a href={`${base}/${path}`} aria-current={path === current ? 'page' : undefined}>
      {name}
    </a>
  );
  return (
    <nav aria-label={label} {...rest}>
      {links.map(link)}
    </nav>
  );
}

type ScrollProps = { label: string; class: string; box?: Ref<HTMLElement>; onScroll?: () => void };

export function Scrolls({ label, box, ...rest }: Parent<ScrollProps>): VNode {
  // biome-ignore lint/a11y/noNoninteractiveTabindex: the keyboard can scroll only what takes the focus
  return <section tabIndex={0} aria-label={label} ref={box} {...rest} />;
}

export type Row = [key: string | number, ...cells: ComponentChild[]];
/** A column is its heading and its classes. One of the class `subject` names its row. */
type TableProps = { label: string; columns: Record<string, string>; rows: Row[]; flows?: boolean };

/** On a phone, the cells of a table that `flows` wrap like text, without their headings. */
export function Table({ label, columns, rows, flows }: TableProps): VNode {
  const cell = (content: ComponentChild, index: number) => {
    const look = Object.values(columns)[index];
    return look?.includes('subject') ? (
      <th scope="row" class={look}>
        {content}
      </th>
    ) : (
      <td class={look}>{content}</td>
    );
  };
  return (
    <Scrolls class="scrolls" label={label}>
      <table class={flows ? 'flows' : ''}>
        <thead>
          <tr>
            {Object.keys(columns).map((name) => (
              <th scope="col">{name}</th>
            ))}
          </tr>
        </thead>
        <tbody>
          {rows.map(([key, ...cells]) => (
            <tr key={key}>{cells.map(cell)}</tr>
          ))}
        </tbody>
      </table>
    </Scrolls>
  );
}
