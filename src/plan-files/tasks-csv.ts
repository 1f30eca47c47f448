import { CsvError, parse } from 'csv-parse/sync';
import { InputError } from '../../schemas/errors.ts';
import { checkTaskCount, loosePlan } from './assemble.ts';
import { fieldNamed, rowRecord, unguardFormulas } from './columns.ts';
import { plainKey, quoted } from './loose-fields.ts';
import { warnOfSlips } from './own-plan.ts';
import type { Files, PlanContent } from './reading.ts';

interface Row {
  cells: string[];
  line: number;
}

const DELIMITERS = [',', ';', '\t', '|'];
const HEADER_WITHIN_LINES = 50;

export function readTasksCsv(path: string, text: string, { warn }: Files): PlanContent {
  const lines = text.split('\n');
  const { headers, delimiter, line } = findHeader(path, lines);
  const place = (row: { line: number }): string => `${path}:${row.line}`;
  const named = headers.map(plainKey).filter(Boolean);
  const twice = named.find((name, index) => named.indexOf(name) !== index);
  if (twice) throw new InputError(`${path}:${line}: the column ${quoted(twice)} is there twice. Remove or rename one.`);
  warnOfSlips(Object.fromEntries(headers.map((header) => [fieldNamed(header) ?? header, ''])), `${path}:${line}`, warn);

  const isExport = named.includes('swell');
  const rows = parseRows(path, lines.slice(line).join('\n'), delimiter, line).filter((row) => {
    const filled = row.cells.filter((cell) => cell.trim());
    const isHeader = filled.map(plainKey).join() === named.join();
    if (filled.length === 1 && named.length > 1 && /^#|\S\s+\S/.test(row.cells[0] ?? '') && named[0] !== 'title') {
      warn(`${place(row)}: ${quoted(filled[0] ?? '')} is taken as a note, not a task.`);
      return false;
    }
    return filled.length > 0 && !isHeader;
  });
  checkTaskCount(path, rows.length);
  const records = rows.map((row) => {
    const surplus = row.cells.slice(headers.length).some((cell) => cell.trim());
    if (surplus) checkSurplus(row, headers, place(row), warn);
    else if (row.cells.length < named.length) {
      warn(`${place(row)}: the row has ${row.cells.length} of ${named.length} cells; the rest are taken as empty.`);
    }
    return { record: rowRecord(headers, isExport ? row.cells.map(unguardFormulas) : row.cells), place: place(row) };
  });
  return loosePlan(path, records, null, warn);
}

/** The header may stand below a title or Excel's `sep=` line; it also tells the delimiter. */
function findHeader(path: string, lines: string[]): { headers: string[]; delimiter: string; line: number } {
  for (const [index, text] of lines.slice(0, HEADER_WITHIN_LINES).entries()) {
    for (const delimiter of DELIMITERS) {
      const headers = text.split(delimiter, 500).map((cell) => cell.trim().replace(/^["']|["']$/g, ''));
      const fields = headers.map((header) => (plainKey(header) === 'skill' ? 'title' : fieldNamed(header)));
      const hasText = fields.some((field) => field === 'title' || field === 'task' || field === 'description');
      if (hasText && new Set(fields.filter(Boolean)).size > 1) {
        const [parsed] = parseRows(path, text, delimiter, index);
        return { headers: parsed?.cells ?? headers, delimiter, line: index + 1 };
      }
    }
  }
  throw new InputError(`${path}:1: no header row found. Start with one that names the columns, such as: id,title,deps`);
}

function parseRows(path: string, text: string, delimiter: string, linesAbove: number): Row[] {
  const rows: Row[] = [];
  let line = linesAbove + 1;
  try {
    parse(text, {
      delimiter,
      record_delimiter: '\n',
      relax_column_count: true,
      relax_quotes: true,
      ltrim: true,
      on_record: (cells: string[], { lines }) => {
        rows.push({ cells, line });
        line = linesAbove + lines + 1;
        return null;
      },
    });
    return rows;
  } catch (error) {
    if (!(error instanceof CsvError)) throw error;
    throw new InputError(`${path}:${line}: a quote in this row is not closed. Close it, and write " in a cell as "".`);
  }
}

/** Cells that slid to the right do no harm if the status still stands in its column: only results follow it. */
function checkSurplus({ cells }: Row, headers: string[], place: string, warn: Files['warn']): void {
  const fields = headers.map(fieldNamed);
  const status = fields.indexOf('status');
  const problem = `${place}: the row has ${cells.length} cells, but the header has ${headers.length}`;
  const aligned =
    /^(?:pending|completed|failed|skipped|pass|in.progress|blocked|done)$/i.test(cells[status]?.trim() ?? '') &&
    fields.slice(status + 1).every((field) => !field);
  if (!aligned) throw new InputError(`${problem}. Put quotes around each cell that holds the delimiter.`);
  warn(`${problem}; those after the status are ignored.`);
}
