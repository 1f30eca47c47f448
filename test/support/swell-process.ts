import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { fileURLToPath } from 'node:url';

/** A variable that is `undefined` is left unset. */
export type Env = Record<string, string | undefined>;

const DRAIN_MS = 45_000;

export const DIST = resolve(process.env.SWELL_TEST_DIST ?? fileURLToPath(new URL('../../dist', import.meta.url)));

/** Runs the built binary with exactly this environment. */
export function launch(args: string[], { env, cwd, input }: { env: Env; cwd: string; input?: string | Buffer }) {
  const main = join(DIST, 'src/cli/main.js');
  if (!existsSync(main)) throw new Error(`${main} is missing. Run \`npm run build\` first.`);
  const child = spawn(process.execPath, [main, ...args], { env, cwd });
  const text = { stdout: '', stderr: '', both: '' };
  for (const name of ['stdout', 'stderr'] as const) {
    child[name].setEncoding('utf8').on('data', (chunk) => {
      text[name] += chunk;
      text.both += chunk;
    });
  }
  child.stdin.on('error', () => {}).end(input);

  const abandon = () => child.kill('SIGKILL');
  process.setMaxListeners(0).once('exit', abandon);
  const finished = once(child, 'close').then(([code]) => {
    process.off('exit', abandon);
    return { code: code as number | null, stdout: text.stdout, stderr: text.stderr };
  });

  // Only Swell's own process is signalled: ending its children is Swell's job, and tests look at that.
  async function end(signal: NodeJS.Signals) {
    child.kill(signal);
    const timer = setTimeout(abandon, DRAIN_MS);
    const { code } = await finished;
    clearTimeout(timer);
    return code;
  }

  return {
    pid: child.pid!,
    finished,
    output: () => text.both,
    /** Whether it ended although nobody asked it to. */
    quit: () => !child.killed && (child.exitCode !== null || child.signalCode !== null),
    /** Gives the exit code, or null when it had to be killed. */
    stop: (signal: NodeJS.Signals = 'SIGTERM') => end(signal),
    kill: () => end('SIGKILL'),
  };
}
