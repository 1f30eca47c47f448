import { z } from 'zod';
import type { Folder } from '../folder.ts';
import { parseAs, Text, table } from '../project-files.ts';
import type { Ecosystem, Project } from './ecosystem.ts';

const Modules = z.union([z.array(z.string()), z.string().transform((one) => [one])]).catch([]);
const Pom = z.object({
  project: table({ modules: table({ module: Modules }), parent: table({ relativePath: Text }) }),
});

/** Swell provides the version that the wrapper names as `mvn`. */
export const maven: Ecosystem = {
  manifest: /^pom\.xml$/,
  standalone: [],
  async detect(folder: Folder, ci: string): Promise<Project> {
    const { modules, parent } = parseAs('xml', Pom, await folder.read('pom.xml')).project;
    // Modules may need each other's jars, which `test` does not make. The later phases sign and publish.
    const packages = modules.module.length > 0 && /\bmvnw?\b.* (package|verify|install)\b/.test(ci);
    return {
      tool: 'maven',
      // A module that needs a sibling's jar cannot be resolved before it is built, which is no failure.
      setup: `mvn -B -ntp${modules.module.length > 0 ? ' --fail-never' : ''} dependency:resolve`,
      checks: [{ kind: 'test', command: `mvn -B -ntp --fail-at-end ${packages ? 'package' : 'test'}` }],
      dependsOn: [...modules.module, parent.relativePath].filter(Boolean).map((path) => folder.resolve(path)),
    };
  },
};
