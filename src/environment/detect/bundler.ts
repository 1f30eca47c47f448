import type { Folder } from '../folder.ts';
import type { Ecosystem, Project } from './ecosystem.ts';

function testCommand(folder: Folder): string | null {
  if (folder.find(/^spec\/.*_spec\.rb$/).length > 0) return 'bundle exec rspec';
  if (folder.find(/^test\/.*\.rb$/).length === 0) return null;
  if (folder.has('bin/rails')) return 'bundle exec rails test';
  return folder.has('Rakefile') ? 'bundle exec rake test' : null;
}

export const bundler: Ecosystem = {
  manifest: /^Gemfile$/,
  standalone: ['Gemfile.lock'],
  async detect(folder: Folder): Promise<Project> {
    const command = testCommand(folder);
    const paths = (await folder.read('Gemfile')).match(/(?<=\bpath(:| =>)\s*["'])[^"']+/g) ?? [];
    return {
      tool: 'bundler',
      setup: 'bundle install',
      checks: command ? [{ kind: 'test', command }] : [],
      dependsOn: paths.map((path) => folder.resolve(path)),
    };
  },
};
