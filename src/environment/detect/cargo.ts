import { z } from 'zod';
import type { Folder } from '../folder.ts';
import { parseAs, recordOf, Text, table } from '../project-files.ts';
import type { Ecosystem, Project } from './ecosystem.ts';

const Dependencies = recordOf(table({ path: Text }));
const CargoToml = z.object({
  dependencies: Dependencies,
  'dev-dependencies': Dependencies,
  'build-dependencies': Dependencies,
  workspace: table({ dependencies: Dependencies }),
});

async function pathDependencies(folder: Folder): Promise<string[]> {
  const found: string[] = [];
  for (const file of folder.find(/(^|\/)Cargo\.toml$/)) {
    const { workspace, ...lists } = parseAs('toml', CargoToml, await folder.read(file));
    const all = [workspace.dependencies, ...Object.values(lists)].flatMap((list) => Object.values(list));
    found.push(...all.flatMap(({ path }) => (path ? [folder.at(file).resolve(`../${path}`)] : [])));
  }
  return found;
}

export const cargo: Ecosystem = {
  manifest: /^Cargo\.toml$/,
  standalone: ['Cargo.lock'],
  async detect(folder: Folder, ci: string): Promise<Project> {
    const runs = ci.match(/\bcargo (test|nextest run)\b.*/g) ?? [];
    // Features may exclude each other or need nightly, so all are on only where the CI shows that they can be.
    const allFeatures = runs.some((run) => run.includes('--all-features'));
    const locked = folder.has('Cargo.lock') && (!ci || ci.includes('--locked'));
    return {
      tool: 'cargo',
      setup: locked ? 'cargo fetch --locked' : 'cargo fetch',
      checks: [
        { kind: 'test', command: `cargo test --workspace${allFeatures ? ' --all-features' : ''} --no-fail-fast` },
      ],
      // A Cargo workspace's own lock file and members' manifests are below it, so only outside paths matter.
      dependsOn: folder.path ? await pathDependencies(folder) : [],
    };
  },
};
