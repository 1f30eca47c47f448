import { Config } from '../../schemas/config.ts';
import type { Tree } from '../../src/workflows/shared/commit-tree.ts';

export type Files = Record<string, string>;

export const CONFIG = Config.parse({});

export function readTreeId(files: Files): Tree {
  const holds = (text: string, word: string) => new RegExp(`(?<!\\w)${word.replace(/\W/g, '\\$&')}(?!\\w)`).test(text);
  return {
    files: new Map(Object.entries(files).map(([path, text]) => [path, text.length])),
    read: async (path) => files[path] ?? null,
    mentioning: async (word) => Object.keys(files).filter((path) => holds(files[path]!, word)),
  };
}
