import type { IssueDraft } from '../../schemas/issue-text.ts';
import type { Plan } from '../../schemas/plan.ts';

/** Where plan files come from: the disk, or a git tree. Paths are joined with `/`. */
export interface FileSource {
  kind(path: string): Promise<'file' | 'folder' | null>;
  /** The names in a folder. */
  list(folder: string): Promise<string[]>;
  /** For a larger file it throws an InputError, or gives more than `maxBytes` bytes. */
  read(path: string, maxBytes: number): Promise<Uint8Array>;
}

export interface PlanContent {
  kind: 'plan';
  plan: Plan;
  /** Ids of the tasks that the file marks as done. */
  finished: string[];
}

export interface IssuesContent {
  kind: 'issues';
  issues: IssueDraft[];
}

export type Content = PlanContent | IssuesContent;
export type Reading = { format: string; warnings: string[] } & Content;

export type Warn = (message: string) => void;

/** What a reader may do: look around, read decoded text within the size limit, and warn. */
export interface Files extends Pick<FileSource, 'kind' | 'list'> {
  text(path: string): Promise<string>;
  warn: Warn;
}

export type KeyPath = readonly PropertyKey[];

/** A parsed JSON, JSONL or YAML file. */
export interface Data {
  path: string;
  value: unknown;
  /** `file:line` of a value, or of the nearest one around it. */
  placeOf(...keys: KeyPath): string;
}

/** Gives `file:line` for offsets into a text, without counting its lines again for each. */
export function placesIn(text: string, path: string, firstLine = 1): (offset: number) => string {
  let breaks: number[] | undefined;
  return (offset) => {
    breaks ??= Array.from(text.matchAll(/\n/g), ({ index }) => index);
    let [low, high] = [0, breaks.length];
    while (low < high) {
      const middle = (low + high) >> 1;
      if ((breaks[middle] ?? 0) < offset) low = middle + 1;
      else high = middle;
    }
    return `${path}:${firstLine + low}`;
  };
}
