import type { Folder } from '../folder.ts';
import type { Ecosystem, Project } from './ecosystem.ts';

export const gradle: Ecosystem = {
  manifest: /^(build|settings)\.gradle(\.kts)?$/,
  standalone: ['gradlew'],
  async detect(folder: Folder, ci: string): Promise<Project | null> {
    // Where one project has both builds, the CI says which counts.
    if (folder.has('pom.xml') && (!ci.includes('gradle') || ci.includes('mvn'))) return null;
    const run = `${folder.has('gradlew') ? './gradlew' : 'gradle'} --no-daemon --console=plain`;
    const settings = (await folder.read('settings.gradle')) + (await folder.read('settings.gradle.kts'));
    const included = settings.match(/(?<=includeBuild\s*\(?\s*["'])[^"']+/g) ?? [];
    return {
      tool: 'gradle',
      setup: `${run} --quiet dependencies`,
      checks: [{ kind: 'test', command: `${run} --continue test` }],
      dependsOn: included.map((path) => folder.resolve(path)),
    };
  },
};
