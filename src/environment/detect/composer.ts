import { z } from 'zod';
import type { Folder } from '../folder.ts';
import { parseAs, recordOf, Text, table } from '../project-files.ts';
import type { Ecosystem, Project } from './ecosystem.ts';

const ComposerJson = z.object({
  scripts: recordOf(z.unknown()),
  'require-dev': recordOf(Text),
  repositories: z.array(table({ type: Text, url: Text })).catch([]),
});

function testCommand(folder: Folder, manifest: z.infer<typeof ComposerJson>): string | null {
  if (manifest.scripts.test) return 'composer run-script --timeout=0 test';
  if (manifest['require-dev']['pestphp/pest']) return 'vendor/bin/pest';
  return folder.has('phpunit.xml', 'phpunit.xml.dist', 'phpunit.dist.xml') ? 'vendor/bin/phpunit' : null;
}

export const composer: Ecosystem = {
  manifest: /^composer\.json$/,
  standalone: ['composer.lock'],
  async detect(folder: Folder): Promise<Project> {
    const manifest = parseAs('json', ComposerJson, await folder.read('composer.json'));
    const command = testCommand(folder, manifest);
    return {
      tool: 'composer',
      setup: 'composer install --no-interaction --no-progress',
      checks: command ? [{ kind: 'test', command }] : [],
      dependsOn: manifest.repositories.filter(({ type }) => type === 'path').map(({ url }) => folder.resolve(url)),
    };
  },
};
