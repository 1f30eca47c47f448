import { mkdtempSync, realpathSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { localRepository } from '../support/local-repository.ts';
import { answer } from '../support/model/index.ts';
import { does } from '../support/stage.ts';
import { startStory } from '../support/story.ts';
import { shopFiles } from '../support/workflows.ts';

test('a check that cannot run holds back no workflow that changes no code', { timeout: 300_000 }, async () => {
  const story = await startStory();
  const folder = realpathSync(mkdtempSync(join(tmpdir(), 'swell-')));
  onTestFinished(async () => {
    await story.close();
    rmSync(folder, { recursive: true, force: true });
  });
  const repo = localRepository(join(folder, 'shop'), {
    ...shopFiles,
    '.github/swell.yml': 'checks:\n  test: no-such-runner\n',
    'index.md': '[Guide](guide.markdown)\n',
  });
  const pages = [{ path: 'guide.markdown', title: 'Guide', layer: 'usage', sections: ['Use'] }];
  story.model.script({ role: 'docs' }, () => answer({ project: 'A shop', index: 'index.md', pages }));
  story.model.script({ role: 'execute' }, () => does("echo '# Use' > guide.markdown"));
  story.model.script({ role: 'clean' }, () => answer({ candidates: [] }));
  story.model.script({ role: 'discover' }, () => answer({ findings: [] }));
  const swell = async (line: string) =>
    JSON.parse((await story.cli([...line.split(' '), '--json'], { cwd: repo.path })).stdout);

  expect(await swell('discover --perspectives bug')).toMatchObject({ status: 'completed' });
  expect(await swell('clean --dry-run')).toMatchObject({ status: 'completed' });
  expect(await swell('docs guide --yes')).toMatchObject({ status: 'completed', tasks: [{ status: 'completed' }] });
  expect(await swell('run Round the prices')).toMatchObject({ status: 'paused' });
});
