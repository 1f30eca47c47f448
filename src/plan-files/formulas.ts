// A spreadsheet set to semicolons or tabs starts a new cell after those too, and a new row inside a quoted
// line break. A Markdown bullet on a later line is left readable.
const CELL_START = String.raw`(^|[;\t]|\n(?!'*- ))`;
const FORMULA = String.raw`'*[^\S\t\n]*[=+\-@＝＋－＠]`;

/** An apostrophe makes a spreadsheet take what follows as text. */
export function guardFormulas(cell: string): string {
  return cell.replace(new RegExp(`${CELL_START}(?=${FORMULA})`, 'g'), "$1'");
}

export function unguardFormulas(cell: string): string {
  return cell.replace(new RegExp(`${CELL_START}'(?=${FORMULA})`, 'g'), '$1');
}
