import { randomUUID } from 'node:crypto';
import { once } from 'node:events';
import {
  cpSync,
  existsSync,
  mkdirSync,
  mkdtempSync,
  readdirSync,
  readFileSync,
  realpathSync,
  renameSync,
  rmSync,
} from 'node:fs';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { cachePath } from './cache.ts';
import { freePort } from './free-port.ts';
import { DIST, type Env, launch } from './swell-process.ts';

export interface Surroundings {
  github?: { env: Env };
  model?: { url: string; apiKey: string };
  env?: Env;
  /** False leaves the data folder empty, as on a first start. */
  database?: boolean;
}

const removeFolder = (path: string) => rmSync(path, { recursive: true, force: true, maxRetries: 5 });

/** Takes the place of a service that the test gave no stand-in for, so that no default leads to the real one. */
async function startDeadEnd() {
  const message = 'This test started no stand-in for that service';
  const server = createServer((_, response) => {
    response
      .writeHead(400, { 'content-type': 'application/json' })
      .end(JSON.stringify({ message, error: { message } }));
  });
  await once(server.listen(0, '127.0.0.1').unref(), 'listening');
  return { url: `http://127.0.0.1:${(server.address() as AddressInfo).port}`, close: () => server.close() };
}

/** Creating a database takes seconds and copying one does not. Null where the binary cannot make one. */
export async function databaseTemplate() {
  const store = join(DIST, 'src/store');
  if (!existsSync(store)) return null;
  const sources = readdirSync(store).filter((name) => /^(migrations|job-queue|connection)\.js$/.test(name));
  const path = cachePath('database', [
    readFileSync(new URL('../../node_modules/pg-boss/package.json', import.meta.url)),
    readFileSync(new URL('../../node_modules/@electric-sql/pglite/package.json', import.meta.url)),
    ...sources.map((name) => readFileSync(join(store, name))),
  ]);
  if (existsSync(path)) return path;

  const { env, cwd, remove } = await swellEnvironment({ database: false });
  const draft = `${path}.${randomUUID()}`;
  try {
    if ((await launch(['issue', 'list'], { env, cwd }).finished).code !== 0) return null;
    cpSync(join(env.SWELL_DATA_DIR!, 'database'), draft, { recursive: true });
    renameSync(draft, path);
  } catch (error) {
    // Another worker may have got there first.
    if (!existsSync(path)) throw error;
  } finally {
    removeFolder(draft);
    remove();
  }
  return path;
}

/** A whole environment for Swell in a fresh folder. Pass its `env` to several commands for them to share data. */
export async function swellEnvironment({ github, model, env: overrides = {}, database = true }: Surroundings = {}) {
  const root = realpathSync(mkdtempSync(join(tmpdir(), 'swell-')));
  const [home, cwd, data] = ['home', 'cwd', 'data'].map((name) => join(root, name)) as [string, string, string];
  for (const folder of [home, cwd, data]) mkdirSync(folder);
  const deadEnd = await startDeadEnd();
  const env: Env = {
    PATH: process.env.PATH,
    HOME: home,
    HOST: '127.0.0.1',
    PORT: String(await freePort()),
    ANTHROPIC_API_KEY: model?.apiKey ?? `dummy-${randomUUID()}`,
    ANTHROPIC_BASE_URL: model?.url ?? deadEnd.url,
    CLAUDE_CODE_DISABLE_NONESSENTIAL_TRAFFIC: '1',
    GITHUB_API_URL: deadEnd.url,
    SWELL_DATA_DIR: data,
    SWELL_ADMIN_TOKEN: randomUUID(),
    SWELL_SANDBOX: 'auto',
    SWELL_WRITE_SPACING_MS: '0',
    ...github?.env,
    ...overrides,
  };
  const template = database && env.SWELL_DATA_DIR === data && !env.DATABASE_URL && (await databaseTemplate());
  if (template) cpSync(template, join(data, 'database'), { recursive: true });
  return {
    env,
    cwd,
    remove() {
      deadEnd.close();
      removeFolder(root);
    },
  };
}
