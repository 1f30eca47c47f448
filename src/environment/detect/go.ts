import type { Folder } from '../folder.ts';
import type { Ecosystem, Project } from './ecosystem.ts';

/** Each line of go.mod or go.work as words, with a block's keyword before each of the block's lines. */
function directives(text: string): string[][] {
  let block = '';
  return text.split('\n').flatMap((line) => {
    const words = (line.replace(/\/\/.*/, '').match(/"[^"]*"|[()]|[^\s()]+/g) ?? []).map((one) =>
      one.replaceAll('"', ''),
    );
    if (words[1] !== '(' && words[0] !== ')') return words.length > 0 ? [block ? [block, ...words] : words] : [];
    block = words.includes(')') ? '' : (words[0] ?? '');
    return [];
  });
}

async function localModules(folder: Folder): Promise<string[]> {
  const replaced = directives(await folder.read('go.mod')).filter((words) => words[0] === 'replace');
  const targets = replaced.map((words) => words.at(-1) ?? '').filter((path) => path.startsWith('.'));
  const modules = targets.map((path) => folder.resolve(path));
  // In a workspace a module may import any other without requiring it.
  const workspace = folder.upwards().find((one) => one.has('go.work'));
  if (!workspace) return modules;
  const used = directives(await workspace.read('go.work')).filter((words) => words[0] === 'use');
  return [...modules, ...[...used.map(([, path = '']) => path), 'go.work'].map((path) => workspace.resolve(path))];
}

export const go: Ecosystem = {
  manifest: /^go\.mod$/,
  standalone: ['go.mod'],
  async detect(folder: Folder, ci: string): Promise<Project | null> {
    // A module inside another that has no tests only pins tools or fences a folder off.
    const inner = folder.upwards().some((one) => one.path !== folder.path && one.has('go.mod'));
    if (inner && folder.find(/_test\.go$/).length === 0) return null;
    const vet = !ci || /\bgo vet\b/.test(ci) ? [{ kind: 'vet', command: 'go vet ./...' }] : [];
    return {
      tool: 'go',
      setup: 'go mod download',
      checks: [...vet, { kind: 'test', command: 'go test ./...' }],
      dependsOn: await localModules(folder),
    };
  },
};
