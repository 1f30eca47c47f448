import type { Folder } from '../folder.ts';
import type { Ecosystem, Project } from './ecosystem.ts';

export const make: Ecosystem = {
  manifest: /^(GNUmakefile|[Mm]akefile)$/,
  standalone: [],
  async detect(folder: Folder, ci: string): Promise<Project> {
    const file = ['GNUmakefile', 'makefile', 'Makefile'].find((name) => folder.has(name)) ?? '';
    const rules = (await folder.read(file)).match(/^[\w-][\w ./-]*(?=::?(?!:?=))/gm) ?? [];
    const targets = rules.flatMap((rule) => rule.split(' '));
    const test = ['test', 'check', 'tests'].find((target) => targets.includes(target));
    const lints = targets.includes('lint') && (!ci || /\bmake\b.* lint\b/.test(ci));
    const checks = [
      ...(lints ? [{ kind: 'lint', command: 'make lint' }] : []),
      ...(test ? [{ kind: 'test', command: `make ${test}` }] : []),
    ];
    return { tool: 'make', setup: null, checks };
  },
};
