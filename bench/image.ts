import { mkdtempSync, realpathSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { pino } from 'pino';
import { openLocalHost } from '../src/host/local.ts';
import { runCommand } from '../src/host/run-command.ts';
import { readSettings } from '../src/settings/read.ts';
import { IMAGE, importImage } from '../test/support/image.ts';
import { findProgram } from '../test/support/needs.ts';
import { type Figure, median, repeat, seconds, timed, times } from './measure.ts';

const ROUNDS = 15;

/** Gives nothing without Podman. */
export async function image(): Promise<Figure[]> {
  if (!findProgram('podman')) return [];
  const folder = realpathSync(mkdtempSync(join(tmpdir(), 'swell-bench-')));
  const env = { PATH: process.env.PATH, HOME: folder, SWELL_DATA_DIR: join(folder, 'data') };
  const settings = readSettings({ ...env, ...importImage(join(folder, 'podman')).env }, folder);
  const host = await openLocalHost({ settings, sandbox: 'required', log: pino({ level: 'silent' }) });
  try {
    const unpacked = await host.provideImage(IMAGE);
    const run = async (within?: string): Promise<void> => {
      const confinement = { writable: [], readable: [], network: [], image: within };
      const { exitCode, output } = await runCommand(
        host,
        { argv: ['sh', '-c', ':'], cwd: '/', env: {}, confinement },
        { timeoutMs: 60_000 },
      );
      if (exitCode !== 0) throw new Error(output);
    };
    const rounds = await repeat(ROUNDS, async () => ({
      plain: await timed(() => run()),
      inImage: await timed(() => run(unpacked)),
    }));
    const [plain, inImage] = [median(rounds.map((round) => round.plain)), median(rounds.map((round) => round.inImage))];
    const value = `${seconds(inImage)}: ${times(inImage / plain)} as long as on the host's system`;
    return [
      {
        what: "Starting a command in a repository's image",
        value,
        target: 'adds under 0.1 s',
        met: inImage - plain < 100,
      },
    ];
  } finally {
    await host.close();
    rmSync(folder, { recursive: true, force: true });
  }
}
