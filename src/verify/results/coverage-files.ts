import { posix } from 'node:path';
import type { Coverage } from '../../../schemas/test-results.ts';
import type { CollectedFile } from './collect-results.ts';
import type { SourceIndex } from './source-index.ts';
import { descendants, parseXml } from './xml-elements.ts';

/** Counted over all files. A Go profile can claim a range of any length in a few bytes. */
const MOST_LINES = 2_000_000;

interface Span {
  file: string | null;
  first: number;
  last: number;
  hits: number;
}

/** Joins LCOV, Cobertura and Go profiles. A line is covered if any of them saw it run. */
export function readCoverage(reports: CollectedFile[], sources: SourceIndex): Coverage | null {
  const files = new Map<string, Map<number, boolean>>();
  let room = MOST_LINES;
  for (const report of reports) {
    const read = report.text.startsWith('mode: ') ? goSpans : /^\s*</.test(report.text) ? coberturaSpans : lcovSpans;
    for (const { file, first, last, hits } of read(report, sources)) {
      if (!file || ![first, last].every(Number.isSafeInteger) || first < 1 || last < first || Number.isNaN(hits))
        continue;
      room -= last - first + 1;
      if (room < 0) return null;
      const lines = files.get(file) ?? new Map<number, boolean>();
      files.set(file, lines);
      for (let line = first; line <= last; line++) lines.set(line, lines.get(line) || hits > 0);
    }
  }
  if (files.size === 0) return null;
  const entries = [...files].map(([file, lines]) => {
    const all = [...lines.keys()].sort((a, b) => a - b);
    return [
      file,
      { covered: all.filter((line) => lines.get(line)), uncovered: all.filter((line) => !lines.get(line)) },
    ];
  });
  return { files: Object.fromEntries(entries) };
}

function* lcovSpans({ path, text }: CollectedFile, sources: SourceIndex): Generator<Span> {
  if (!text.trimEnd().endsWith('end_of_record')) return;
  let file: string | null = null;
  for (const [, source, line, hits] of text.matchAll(/^(?:SF:(.+)|DA:(\d+),([^,\n]+))/gm)) {
    if (source) file = sources.resolve(source, path);
    else yield { file, first: Number(line), last: Number(line), hits: Number(hits) };
  }
}

function* coberturaSpans({ path, text }: CollectedFile, sources: SourceIndex): Generator<Span> {
  const root = parseXml(text);
  if (root?.name !== 'coverage') return;
  const folders = [...descendants(root, 'source').map((source) => source.text), ''].slice(-100);
  for (const element of descendants(root, 'class')) {
    const { filename = '' } = element.attributes;
    const file = folders.map((folder) => sources.resolve(posix.join(folder, filename), path)).find(Boolean) ?? null;
    for (const { attributes } of descendants(element, 'line')) {
      yield { file, first: Number(attributes.number), last: Number(attributes.number), hits: Number(attributes.hits) };
    }
  }
}

function* goSpans({ text }: CollectedFile, sources: SourceIndex): Generator<Span> {
  // With -coverpkg, each block is listed once for every package that was tested.
  const blocks = new Map<string, Span>();
  for (const [, block = '', source = '', first, last, hits] of text.matchAll(
    /^(([^:\n]+):(\d+)\.\d+,(\d+)\.\d+) [1-9]\d* (\d+)$/gm,
  )) {
    const known = blocks.get(block);
    const file = known ? known.file : sources.resolve(sources.goPath(source) ?? source);
    blocks.set(block, { file, first: Number(first), last: Number(last), hits: Number(hits) + (known?.hits ?? 0) });
  }
  yield* blocks.values();
}
