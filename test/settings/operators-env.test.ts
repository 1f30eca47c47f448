import { expect, test } from 'vitest';
import { readSettings } from '../../src/settings/read-settings.ts';
import { localRepository } from '../support/local-repository.ts';
import { scratchFolder } from '../support/scratch.ts';

const PROJECT = 'DATABASE_URL=postgres://127.0.0.1/shop\nANTHROPIC_API_KEY=dummy-key\n';
const settingsIn = (folder: string) => readSettings({ PATH: process.env.PATH }, folder);

test('a committed .env is not obeyed', () => {
  const { path } = localRepository(scratchFolder(), { '.env': `${PROJECT}SWELL_SANDBOX=off\n` });
  expect(settingsIn(path)).toMatchObject({ databaseUrl: null, sandbox: null, model: { credential: null } });
});

test("a project's own .env lends its model key, but not its database", () => {
  const repo = localRepository(scratchFolder(), { a: 'a' });
  repo.write({ '.env': PROJECT });
  expect(settingsIn(repo.path)).toMatchObject({ databaseUrl: null, model: { credential: { value: 'dummy-key' } } });
  repo.write({ '.env': `${PROJECT}SWELL_SLOTS=2\n` });
  expect(settingsIn(repo.path).databaseUrl).toBe('postgres://127.0.0.1/shop');
});
