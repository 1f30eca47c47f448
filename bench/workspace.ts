import { mkdtempSync, realpathSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { pino } from 'pino';
import { Mirrors } from '../src/git/mirror.ts';
import { openWorkspace } from '../src/git/workspace.ts';
import { openLocalHost } from '../src/host/local.ts';
import { readSettings, secretsOf } from '../src/settings/read-settings.ts';
import { localRepository } from '../test/support/local-repository.ts';
import { type Figure, median, repeat, seconds, timed, times } from './measure.ts';

const FILES = 20_000;
const ROUNDS = 7;

export async function workspace(): Promise<Figure[]> {
  const folder = realpathSync(mkdtempSync(join(tmpdir(), 'swell-bench-')));
  const settings = readSettings({ PATH: process.env.PATH, HOME: folder, SWELL_DATA_DIR: join(folder, 'data') }, folder);
  const host = await openLocalHost({ settings, sandbox: 'required', log: pino({ level: 'silent' }) });
  try {
    const files = Array.from({ length: FILES }, (_, n) => [`src/m${n % 200}/f${n}.txt`, `line ${n}\n`.repeat(40)]);
    const source = localRepository(join(folder, 'source'), {});
    source.git('config', 'gc.auto', '0');
    source.commit(Object.fromEntries(files));
    source.git('repack', '-adq');
    const mirrors = new Mirrors({ ...settings, secrets: secretsOf(settings) });
    const mirror = await mirrors.open('local:bench', { url: source.path, token: async () => null });
    const commit = (await mirror.fetchBranch('HEAD'))!;
    const { signal } = new AbortController();
    // Nothing is removed between rounds, since a file system that is still freeing slows whoever comes next.
    const rounds = await repeat(ROUNDS, async (round) => ({
      clone: await timed(() => source.git('clone', '-q', `file://${source.path}`, join(folder, `clone-${round}`))),
      linked: await timed(() => source.git('clone', '-q', source.path, join(folder, `linked-${round}`))),
      ours: await timed(() => openWorkspace({ host, mirror, commit, signal })),
    }));
    const [ours, clone, linked] = (['ours', 'clone', 'linked'] as const).map((name) =>
      median(rounds.map((round) => round[name])),
    );
    const value = `${seconds(ours!)}: ${times(ours! / clone!)} \`git clone\` by URL, ${times(ours! / linked!)} one by hard links`;
    return [{ what: 'A workspace of 20,000 files', value, target: 'no slower', met: ours! <= clone! }];
  } finally {
    await host.close();
    rmSync(folder, { recursive: true, force: true });
  }
}
