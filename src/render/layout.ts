/** A piece of Markdown that is already safe, or nothing. */
export type Part = string | false | null | undefined;

export function paragraphs(...parts: Part[]): string {
  return parts.filter(Boolean).join('\n\n');
}

/** Small facts on one line. */
export function facts(...parts: Part[]): string {
  return parts.filter(Boolean).join(' · ');
}

export function bullets(items: Part[], most = 30): string {
  const present = items.filter(Boolean);
  const more = present.length > most ? [`…and ${present.length - most} more`] : [];
  return [...present.slice(0, most), ...more].map((item) => `- ${item}`).join('\n');
}

/** The first items, and then one that counts the rest. */
export function abridged(items: string[], most: number): string[] {
  return items.length > most ? [...items.slice(0, most), `and ${items.length - most} more`] : items;
}

/** As in "a, b and 3 more". */
export function abridgedList(items: string[], most: number): string {
  return [items.slice(0, most).join(', '), ...abridged(items, most).slice(most)].join(' ');
}

/** Nothing when there is no body. */
export function section(title: string, body: Part): string {
  return body ? `**${title}**\n\n${body}` : '';
}

/** `summary` is HTML, so it takes only Swell's own words. */
export function folded(summary: string, body: Part): string {
  return body ? `<details><summary>${summary}</summary>\n\n${body}\n\n</details>` : '';
}

/** Leaves out a column that has a heading and no content. */
export function table(head: string[], rows: string[][]): string {
  if (rows.length === 0) return '';
  const columns = [...head.keys()].filter((column) => rows.some((row) => row[column]));
  const line = (cells: string[]): string => `| ${columns.map((column) => cells[column] ?? '').join(' | ')} |`;
  return [head, head.map(() => '---'), ...rows].map(line).join('\n');
}

export function count(amount: number, noun: string, plural = `${noun}s`): string {
  return `${amount} ${amount === 1 ? noun : plural}`;
}

export function dollars(amount: number): string {
  return amount > 0 && amount < 0.005 ? 'under $0.01' : `$${amount.toFixed(2)}`;
}

/** An amount for JSON, without the noise of adding fractions up. */
export function usd(amount: number): number {
  return Number(amount.toFixed(6));
}

export interface DiffSize {
  files: number;
  additions: number;
  deletions: number;
}

export function diffSize(files: Omit<DiffSize, 'files'>[]): DiffSize {
  const sum = (key: 'additions' | 'deletions'): number => files.reduce((total, file) => total + file[key], 0);
  return { files: files.length, additions: sum('additions'), deletions: sum('deletions') };
}

export function sizeText({ files, additions, deletions }: DiffSize, verb = ''): string {
  return `${count(files, 'file')}${verb && ` ${verb}`}, +${additions} −${deletions}`;
}

export function duration(milliseconds: number): string {
  const seconds = Math.max(1, Math.round(milliseconds / 1000));
  if (seconds < 60) return `${seconds}s`;
  const minutes = Math.floor(seconds / 60);
  return minutes < 60 ? `${minutes}m ${seconds % 60}s` : `${Math.floor(minutes / 60)}h ${minutes % 60}m`;
}

export function shortCommit(commit: string): string {
  return commit.slice(0, 7);
}

export function timeText(ms: number): string {
  return `${new Date(ms).toISOString().slice(0, 19).replace('T', ' ')} UTC`;
}

export function jsonText(value: unknown): string {
  return `${JSON.stringify(value, null, 2)}\n`;
}
