import { realpathSync } from 'node:fs';
import { delimiter, join, relative } from 'node:path';

/** How this process was started, as far as a further command has to repeat it to reach the same work. */
export interface Invocation {
  /** The words that start Swell. */
  program: string[];
  /** Set where the environment names it, since that may have been for this one command only. */
  dataDir: string | null;
  /** The value of `--repo`. */
  repo: string | null;
}

function realPathOf(path: string): string | null {
  try {
    return realpathSync(path);
  } catch {
    return null;
  }
}

function programOf(script: string, env: NodeJS.ProcessEnv, cwd: string): string[] {
  const real = realPathOf(script) ?? script;
  // npm and npx put such folders on the PATH of the one command that they run.
  const folders = (env.PATH ?? '').split(delimiter).filter((folder) => !/node_modules[\\/]\.bin$/.test(folder));
  const installed = folders.map((folder) => realPathOf(join(folder, 'swell'))).find(Boolean);
  // One that is no copy of this script is a wrapper, as version managers make.
  if (installed && (installed === real || !installed.endsWith('main.js'))) return ['swell'];
  const near = relative(cwd, real);
  return ['node', near.startsWith('..') ? real : near];
}

export function readInvocation(argv = process.argv, env = process.env, cwd = process.cwd()): Invocation {
  const [, script = '', ...words] = argv;
  const flags = words.includes('--') ? words.slice(0, words.indexOf('--')) : words;
  const at = flags.findLastIndex((word) => word === '--repo' || word.startsWith('--repo='));
  const repo = flags[at] === '--repo' ? flags[at + 1] : flags[at]?.slice('--repo='.length);
  return {
    program: programOf(script, env, cwd),
    dataDir: env.SWELL_DATA_DIR?.trim() || null,
    repo: repo || null,
  };
}
