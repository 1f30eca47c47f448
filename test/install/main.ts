// Installs the committed tree in each way that users do, and has each installation do the main job.
// It needs the package registry, so it runs in CI and not in `npm test`.
import { equal, ok } from 'node:assert/strict';
import { cpSync, existsSync, mkdirSync, mkdtempSync, readFileSync, realpathSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { basename, join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { execa } from 'execa';
import { packageFile } from '../../src/settings/package-root.ts';
import { localRepository } from '../support/local-repository.ts';
import { startModel } from '../support/model/index.ts';
import { FAREWELL, farewellIssue, scriptFarewell } from '../support/scripts.ts';
import { sampleFiles } from '../support/story.ts';
import { swellEnvironment } from '../support/swell.ts';

const root = packageFile();
const scratch = realpathSync(mkdtempSync(join(tmpdir(), 'swell-install-')));
// npm needs the machine's registry settings, and nothing of a model's.
const npmEnv = Object.fromEntries(
  Object.keys(process.env)
    .filter((name) => !/^(ANTHROPIC_|CLAUDE|npm_)/.test(name))
    .map((name) => [name, process.env[name]]),
);
const run = (cwd: string) => execa({ cwd, env: npmEnv, extendEnv: false });

async function install(name: string, source: string) {
  const folder = join(scratch, name);
  mkdirSync(folder);
  writeFileSync(join(folder, 'package.json'), '{ "private": true }\n');
  await run(folder)`npm install --no-audit --no-fund ${source}`;
  return [join(folder, 'node_modules/.bin/swell')];
}

async function fromTarball() {
  const { stdout } = await run(root)`npm pack --silent --pack-destination ${scratch}`;
  return install('tarball', join(scratch, stdout.trim().split('\n').at(-1)!));
}

/** Runs the Dockerfile's npm steps on what `.dockerignore` lets through, and copies what its last stage copies. */
async function asDockerWould() {
  const [build, image] = [join(scratch, 'build'), join(scratch, 'image')];
  await run(scratch)`git clone --quiet ${root} ${build}`;
  for (const name of readFileSync(join(root, '.dockerignore'), 'utf8').split('\n').filter(Boolean)) {
    rmSync(join(build, name), { recursive: true, force: true });
  }
  const dockerfile = readFileSync(join(root, 'Dockerfile'), 'utf8');
  for (const [, args] of dockerfile.matchAll(/^RUN npm (.+)$/gm)) await run(build)('npm', args!.split(' '));
  for (const [line] of dockerfile.matchAll(/^COPY --from=build .+$/gm)) {
    for (const [, path] of line.matchAll(/ \/app\/(\S+)/g)) {
      cpSync(join(build, path!), join(image, basename(path!)), { recursive: true, verbatimSymlinks: true });
    }
  }
  return [process.execPath, join(image, 'dist/src/cli/main.js')];
}

const WAYS = {
  'npm pack': fromTarball,
  'a git URL': () => install('git', `git+${pathToFileURL(root).href}`),
  "the Dockerfile's steps": asDockerWould,
};

const model = await startModel();
scriptFarewell(model);
try {
  for (const [index, [way, obtain]] of Object.entries(WAYS).entries()) {
    const [program, ...args] = await obtain();
    const entry = realpathSync(args[0] ?? program!);
    ok(existsSync(join(entry, '../../../web/main.js')), `Installed from ${way}, the dashboard's bundle is missing.`);
    ok(
      existsSync(join(entry, '../../../../web/index.html')),
      `Installed from ${way}, the dashboard's page is missing.`,
    );
    const repo = localRepository(join(scratch, `project-${index}`), sampleFiles);
    const { env, remove } = await swellEnvironment({ model, database: false });
    const swell = execa({ cwd: repo.path, env, extendEnv: false, stdin: 'ignore' });
    const { stdout } = await swell(program!, [...args, 'run', farewellIssue.body, '--yes', '--json']).finally(remove);
    const { branch, verdict } = JSON.parse(stdout);
    equal(verdict, 'passed');
    equal(`${repo.git('show', `${branch}:src/farewell.js`)}\n`, FAREWELL);
    console.log(`Installed from ${way}, swell run leaves a verified branch.`);
  }
} finally {
  await model.close();
  rmSync(scratch, { recursive: true, force: true });
}
