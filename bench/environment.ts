import { mkdtempSync, realpathSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { pino } from 'pino';
import { Config } from '../schemas/config.ts';
import { saveBuildCache } from '../src/environment/build-cache.ts';
import type { CheckContext } from '../src/environment/check-context.ts';
import { detectCommands } from '../src/environment/detect.ts';
import { runInWorkspace } from '../src/environment/run-in-workspace.ts';
import { readyWorkspace } from '../src/environment/setup.ts';
import { Mirrors } from '../src/git/mirror.ts';
import type { Host } from '../src/host/host.ts';
import { openLocalHost } from '../src/host/local.ts';
import { readSettings, secretsOf } from '../src/settings/read-settings.ts';
import { CARGO, CMAKE, GO, nodeSample, toolchainEnv } from '../test/environment/samples.ts';
import { localRepository } from '../test/support/local-repository.ts';
import { type Figure, seconds, timed, times } from './measure.ts';

interface Sample {
  files: Record<string, string>;
  /** The source file that the second task changes. */
  edited: string;
  /** Finds each unit that a check built, other than the changed one. */
  built?: RegExp;
  checks?: Record<string, string>;
}

const SAMPLES: Record<string, Sample> = {
  npm: { files: nodeSample({ devDependencies: { eslint: '9.39.1', typescript: '5.9.3' } }), edited: 'answer.js' },
  Go: {
    files: GO,
    edited: 'answer.go',
    built: /^(?!sample)[\w/]+$/gm,
    checks: { test: 'go build -v testing && go test ./...' },
  },
  Cargo: {
    files: { ...CARGO, 'Cargo.toml': `${CARGO['Cargo.toml']}regex-syntax = "0.8"\n` },
    edited: 'src/lib.rs',
    built: /Compiling (?!sample)/g,
  },
  CMake: { files: CMAKE, edited: 'src/answer.c', built: /Building C object (?!.*answer\.c)/g },
};

async function measure(
  name: string,
  sample: Sample,
  host: Host,
  mirrors: Mirrors,
  folder: string,
  secrets: CheckContext['secrets'],
): Promise<Figure> {
  const source = localRepository(join(folder, name), sample.files);
  const mirror = await mirrors.open(`local:${name}`, { url: source.path, token: async () => null });
  const base = (await mirror.fetchBranch('HEAD'))!;
  source.commit({ [sample.edited]: `${sample.files[sample.edited]}// Changed.\n` });
  const head = (await mirror.fetchBranch('HEAD'))!;

  const config = Config.parse({ checks: sample.checks });
  const commands = await detectCommands(mirror, base, config);
  const entries = new Map<string, string>();
  let installs = 0;
  const spawn: Host['spawn'] = (spec) => {
    if (spec.argv.includes(commands.setup!)) installs++;
    return host.spawn(spec);
  };
  const context: CheckContext = {
    host: { ...host, spawn },
    mirror,
    secrets,
    signal: new AbortController().signal,
    policy: { config, commands, baseBranch: 'main', commit: base },
    cache: { get: async (key) => entries.get(key) ?? null, set: async (key, value) => void entries.set(key, value) },
  };
  const task = async (commit: string) => {
    installs = 0;
    let builds = 0;
    const ms = await timed(async () => {
      const ready = await readyWorkspace(context, { commit, base });
      if (ready.setupFailure) throw new Error(ready.setupFailure.log);
      for (const { command } of commands.checks) {
        const { passed, output } = await runInWorkspace(context, ready.workspace, command);
        if (!passed) throw new Error(output);
        builds += (sample.built && output.match(sample.built)?.length) || 0;
      }
      await saveBuildCache(context, ready);
    });
    return { ms, installs, builds };
  };
  const [first, second] = [await task(base), await task(head)];
  const counts = `${second.installs} of ${first.installs} installs, ${second.builds} of ${first.builds} unchanged units built`;
  return {
    what: `A second workspace and its checks, ${name}`,
    value: `${seconds(second.ms)}: ${times(second.ms / first.ms)} the first; ${counts}`,
    target: 'none of either',
    met: first.installs > 0 && (!sample.built || first.builds > 0) && second.installs + second.builds === 0,
  };
}

export async function environment(): Promise<Figure[]> {
  const folder = realpathSync(mkdtempSync(join(tmpdir(), 'swell-bench-')));
  const settings = readSettings({ ...toolchainEnv(), HOME: folder, SWELL_DATA_DIR: join(folder, 'data') }, folder);
  const host = await openLocalHost({ settings, sandbox: 'required', log: pino({ level: 'silent' }) });
  const secrets = secretsOf(settings);
  const mirrors = new Mirrors({ ...settings, secrets });
  try {
    const figures: Figure[] = [];
    for (const [name, sample] of Object.entries(SAMPLES))
      figures.push(await measure(name, sample, host, mirrors, folder, secrets));
    return figures;
  } finally {
    await host.close();
    rmSync(folder, { recursive: true, force: true });
  }
}
