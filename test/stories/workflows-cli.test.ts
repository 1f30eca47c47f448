import { mkdtempSync, realpathSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { localRepository } from '../support/local-repository.ts';
import { does } from '../support/stage.ts';
import { type Story, startStory } from '../support/story.ts';
import { backdate, docsCast, proposeDeadCode, reportFindings, shopFiles } from '../support/workflows.ts';

// The commands share one server's database, which spares each of them its start.
let story: Story;
const folder = realpathSync(mkdtempSync(join(tmpdir(), 'swell-')));
beforeAll(async () => {
  story = await startStory({ env: { SWELL_SLOTS: '6' } });
  const cast = { ...docsCast, clean: proposeDeadCode, discover: reportFindings };
  for (const [role, handler] of Object.entries(cast)) story.model.script({ role }, handler);
  story.model.script({ role: 'execute', task: 'C1' }, () => does('rm -r .workflow'));
});
afterAll(async () => {
  await story?.close();
  rmSync(folder, { recursive: true, force: true });
});

function shop(name: string) {
  const repo = localRepository(join(folder, name), shopFiles);
  async function swell(args: string[], input?: string) {
    const { code, stdout, stderr } = await story.cli([...args, '--json'], { cwd: repo.path, input });
    return { code, stderr, ...JSON.parse(stdout) };
  }
  return { repo, swell };
}

describe.concurrent('the built-in workflows, from the CLI', { timeout: 300_000 }, () => {
  test('docs leaves a branch whose citations exist', async () => {
    const { repo, swell } = shop('manual');
    const result = await swell(['docs', '--yes']);
    expect(result).toMatchObject({ code: 0, status: 'completed', verdict: 'passed' });
    expect(result.tasks.map(({ wave }: { wave: number }) => wave)).toEqual([1, 2, 3]);
    expect(result.stderr).toContain('usually gets 5 to 8 pages');
    expect(repo.git('show', `${result.branch}:docs/pricing.md`)).toContain('`src/price.js:1`');
    expect(repo.git('status', '--porcelain')).toBe('');
  });

  test('clean --dry-run shows the manifest, and --yes takes only the low-risk artefacts', async () => {
    const { repo, swell } = shop('cluttered');
    backdate(join(repo.path, '.git'), 100);
    repo.git('branch', 'experiment');
    repo.git('branch', 'swell/7-merged');
    repo.commit({ 'lib/new.js': 'new\n' });

    const dry = await swell(['clean', '--dry-run']);
    expect(dry).toMatchObject({ code: 0, status: 'completed', branch: null });
    expect(dry.listing.items.map(({ kind, path, risk }: Record<string, string>) => `${risk} ${kind} ${path}`)).toEqual([
      'low artefact .workflow/active/WFS-old',
      'low document README.md',
      'medium orphan src/coupon.js',
      'medium todo src/coupon.js',
      'medium export src/price.js',
    ]);
    expect(dry.listing).toMatchObject({
      busy_modules: [{ path: 'lib', commits: 1 }],
      branches: { active: ['main'], stale: ['experiment'], leftover: ['swell/7-merged'] },
    });
    expect(dry.stderr).toContain('`src/price.js`: src/main.js refers to it');

    const cleaned = await swell(['clean', '--yes']);
    expect(cleaned).toMatchObject({ code: 0, status: 'completed', checks: [{ name: 'test', outcome: 'passed' }] });
    expect(repo.git('diff', '--name-status', 'main', cleaned.branch)).toBe('D\t.workflow/active/WFS-old/plan.md');
    expect(repo.git('status', '--porcelain')).toBe('');
  });

  test('discover waits for a choice, and numbers then pick from its list', async () => {
    const { swell } = shop('suspect');
    const typo = await swell(['discover', '--perspectives', 'securty']);
    expect(typo).toMatchObject({ code: 2, error: expect.stringContaining('Did you mean `security`?') });
    expect(await swell(['discover', 'nowhere'])).toMatchObject({
      code: 2,
      error: expect.stringContaining('`nowhere`'),
    });

    const listed = await swell(['discover', 'src', '--perspectives', 'bug'], '9\n');
    expect(listed).toMatchObject({ code: 3, status: 'planned' });
    expect(listed.stderr).toContain('There is no finding 9');
    expect(listed.listing.notes).toEqual([expect.stringContaining('src/cart.js:4')]);

    expect((await swell(['issue', 'show', listed.id])).listing.findings).toHaveLength(2);

    const chosen = await swell(['discover', '--file', '1', '--dismiss', '2']);
    expect(chosen).toMatchObject({ code: 0, id: listed.id, status: 'completed' });
    expect(chosen.listing.findings).toMatchObject([{ status: 'filed' }, { status: 'dismissed' }]);
    const filed = await swell(['issue', 'show', chosen.listing.findings[0].filed_as]);
    expect(filed).toMatchObject({ title: 'Prices are not rounded', state: 'registered' });

    const again = await swell(['discover', 'src/main.js', '--perspectives', 'bug']);
    expect(again).toMatchObject({ code: 0, status: 'completed', listing: { findings: [] } });
    expect(again.stderr).toContain('Found nothing to file.');
  });
});
