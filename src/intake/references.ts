import { InputError, isTransient } from '../../schemas/errors.ts';
import type { Reference } from '../../schemas/issue-text.ts';

const MOST_OF_A_KIND = 5;
const MOST_NAMED = 4 * MOST_OF_A_KIND;
const REFERENCE_CHARS = 30_000;

/** Something that an issue points to. Where it cannot be had, `read` throws an `InputError` with the reason. */
export interface Wanted {
  name: string;
  read(): Promise<string>;
}

/** A log says the most at its start and at its end. */
function bothEnds(text: string): string {
  const half = REFERENCE_CHARS / 2;
  return `${text.slice(0, half)}\n[${text.length - REFERENCE_CHARS} characters are left out]\n${text.slice(-half)}`;
}

async function take({ name, read }: Wanted, index: number): Promise<{ reference?: Reference; note?: string }> {
  if (index >= MOST_OF_A_KIND) return { note: `${name} was not read: only the first ${MOST_OF_A_KIND} are.` };
  try {
    const text = await read();
    if (text.length <= REFERENCE_CHARS) return { reference: { name, text } };
    return {
      reference: { name, text: bothEnds(text) },
      note: `${name} is long, so only its start and its end were read.`,
    };
  } catch (error) {
    if (isTransient(error) || !(error instanceof InputError)) throw error;
    return { note: `${name} was not read: ${error.message.replace(/\.$/, '')}.` };
  }
}

/** Reads the first few of each kind. Whatever is not read in full gets a note. */
export async function readReferences(kinds: Wanted[][]): Promise<{ references: Reference[]; notes: string[] }> {
  const taken = await Promise.all(kinds.flatMap((kind) => kind.slice(0, MOST_NAMED).map(take)));
  return {
    references: taken.flatMap(({ reference }) => reference ?? []),
    notes: taken.flatMap(({ note }) => note ?? []),
  };
}

/** One note for all that was left out for the same reason. */
export function unreadNote(names: string[], why: string): string[] {
  if (names.length === 0) return [];
  const more = names.length > MOST_OF_A_KIND ? ` and ${names.length - MOST_OF_A_KIND} more` : '';
  return [
    `${names.slice(0, MOST_OF_A_KIND).join(', ')}${more} ${names.length === 1 ? 'was' : 'were'} not read: ${why}.`,
  ];
}
