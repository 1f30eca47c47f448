/** A command that a message suggests: in backticks, after a colon, or on a line of its own. */
const SUGGESTED = /(?<=`|: |^ *)swell (?<command>(?:issue|queue|notes) [a-z]+|[a-z]+)(?<rest>[^`\n]*)/gm;
/** These act on the current repository, unless they are given an issue's id. */
const TAKES_THE_REPOSITORY =
  /^(?:run|check|init|docs|clean|discover|eval|notes \w+|issue (?:new|plan|import)|queue (?:pause|resume|merge))$/;

interface Spelling {
  program: string[];
  dataDir: string | null;
  repo: string | null;
  /** The work is on this machine, although the settings name a server. */
  avoidsServer?: boolean;
}

/** Quoted only where a shell would read it otherwise. */
export function shellWord(word: string): string {
  return /^[\w@%+=:,./-]+$/.test(word) ? word : `'${word.replaceAll("'", `'\\''`)}'`;
}

/**
 * Spells each `swell …` in a message so that it reaches the same program, data folder and repository.
 * Give it Swell's own sentences only: an issue's text may name a command too, and has to stay as it is.
 */
export function spellCommands(text: string, { program, dataDir, repo, avoidsServer }: Spelling): string {
  const settings = [avoidsServer && 'SWELL_URL=none', dataDir && `SWELL_DATA_DIR=${shellWord(dataDir)}`].filter(
    Boolean,
  );
  const start = [...settings, ...program.map(shellWord)].join(' ');
  return text.replace(SUGGESTED, (_, command: string, rest: string) => {
    // `swell run --resume ID` finds its repository by the id.
    const hasId = /^(?:run|issue plan)$/.test(command) && /\bISS-\d/.test(rest);
    const needsRepo = repo && TAKES_THE_REPOSITORY.test(command) && !hasId && !rest.includes('--repo');
    return `${start} ${command}${needsRepo ? ` --repo ${shellWord(repo)}` : ''}${rest}`;
  });
}
