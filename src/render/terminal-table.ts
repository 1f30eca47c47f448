import { stripVTControlCharacters } from 'node:util';

const LONGEST_CELL = 70;

type Cell = string | number | null;

/** Text from a user or a model must not move the cursor or retitle the window. */
export function printable(text: string): string {
  return stripVTControlCharacters(text).replace(/[^\P{Cc}\n\t]|[\u202a-\u202e\u2066-\u2069]/gu, '');
}

function oneLine(cell: Cell): string {
  return printable(String(cell ?? ''))
    .replace(/\s+/g, ' ')
    .trim();
}

export function shortened(text: string): string {
  const characters = [...oneLine(text)];
  return characters.length > LONGEST_CELL ? `${characters.slice(0, LONGEST_CELL - 1).join('')}…` : characters.join('');
}

/** Aligned columns. Free text goes last, where the width of its characters shifts nothing. */
export function table(headings: string[], rows: Cell[][]): string {
  const lines = [headings, ...rows].map((row) => row.map(oneLine));
  const widths = headings.map((_, column) => lines.reduce((most, row) => Math.max(most, row[column]?.length ?? 0), 0));
  const padded = (row: string[]): string => row.map((cell, column) => cell.padEnd(widths[column] ?? 0)).join('  ');
  return lines.map((row) => padded(row).trimEnd()).join('\n');
}

export function shortTime(iso: string | null): string {
  return iso ? `${iso.slice(0, 10)} ${iso.slice(11, 19)}Z` : '';
}
