import { posix } from 'node:path';
import { z } from 'zod';
import type { Folder } from '../folder.ts';
import { parseAs, recordOf, Text, table } from '../project-files.ts';
import { bundler } from './bundler.ts';
import { cargo } from './cargo.ts';
import { cmake } from './cmake.ts';
import { composer } from './composer.ts';
import { type Ecosystem, isTest, mayBeProject, type Project } from './ecosystem.ts';
import { go } from './go.ts';
import { gradle } from './gradle.ts';
import { make } from './make.ts';
import { maven } from './maven.ts';
import { node } from './node.ts';
import { python } from './python.ts';

const ECOSYSTEMS: Ecosystem[] = [node, python, go, cargo, gradle, maven, bundler, composer, cmake, make];

/** Their projects often have no lock file. Without one, the others are mostly an extension, a wrapper or some assets. */
const OFTEN_UNLOCKED = [python, maven];

const MAX_DEPTH = 3;

const Step = table({ run: Text, 'working-directory': Text, with: recordOf(Text) });
const Job = table({
  steps: z.array(Step).catch([]),
  defaults: table({ run: Step }),
  strategy: z.unknown().optional(),
});
/** A workflow has jobs, and a composite action has `runs`. */
const Workflow = z.object({ jobs: recordOf(Job), runs: Job });

export interface FoundProject extends Project {
  folder: Folder;
  ecosystem: Ecosystem;
}

/** What the workflows run and where. A matrix counts too, since commands are often taken from one. */
async function readCiCommands(root: Folder): Promise<string> {
  const lines: string[] = [];
  for (const path of root.find(/^\.github\/(workflows\/[^/]+|actions\/.+\/action)\.ya?ml$/)) {
    const { jobs, runs } = parseAs('yaml', Workflow, await root.read(path));
    for (const { steps, defaults, strategy } of [...Object.values(jobs), runs]) {
      const all = [defaults.run, ...steps];
      const texts = all.flatMap((step) => [step.run, step['working-directory'], step.with.run, step.with.command]);
      lines.push(...texts.flatMap((text) => text || []));
      if (strategy && steps.some(({ run }) => run.includes('matrix.'))) lines.push(JSON.stringify(strategy));
    }
  }
  return lines.join('\n').replaceAll('\\\n', ' ');
}

/** Each folder that may hold a project, outer ones first, with the ecosystems that have a manifest there. */
function candidates(root: Folder): [string, Ecosystem[]][] {
  const names = new Map<string, string[]>();
  for (const file of root.find(new RegExp(`^([^/]+/){0,${MAX_DEPTH}}[^/]+$`))) {
    const name = posix.basename(file);
    if (!ECOSYSTEMS.some(({ manifest }) => manifest.test(name))) continue;
    const folder = root.resolve(posix.dirname(file));
    if (mayBeProject(folder)) names.set(folder, [...(names.get(folder) ?? []), name]);
  }
  return [...names]
    .sort(([one], [other]) => (one < other ? -1 : 1))
    .map(([path, files]) => [path, ECOSYSTEMS.filter(({ manifest }) => files.some((file) => manifest.test(file)))]);
}

const hasTests = (project: Project): boolean => project.checks.some(isTest);
const holds = (outer: Folder, inner: Folder): boolean => inner.upwards().some(({ path }) => path === outer.path);

async function detectIn(
  folder: Folder,
  ecosystem: Ecosystem,
  earlier: FoundProject[],
  ci: string,
): Promise<Project | null> {
  const around = earlier.filter((one) => holds(one.folder, folder) && one.ecosystem !== make);
  const alike = around.filter((one) => one.ecosystem === ecosystem);
  if (alike.some(({ members }) => members?.includes(folder.path))) return null;
  const beside = around.filter((one) => one.folder.path === folder.path);
  if (ecosystem === maven && beside.some((one) => one.ecosystem === gradle)) return null;
  const above = around.filter((one) => !beside.includes(one));
  const enclosed = above.some(hasTests) || (ecosystem === cmake && alike.length > 0);
  if (enclosed && !folder.has(...ecosystem.standalone)) {
    // The tests of another language do not run these.
    const isForeign = alike.length === 0 && OFTEN_UNLOCKED.includes(ecosystem) && (!ci || ci.includes(folder.path));
    const project = isForeign ? await ecosystem.detect(folder, ci) : null;
    return project && hasTests(project) ? project : null;
  }

  const project = await ecosystem.detect(folder, ci);
  if (!project || hasTests(project)) return project;
  // Beside another language, CMake without tests builds that language's extension.
  if (ecosystem === cmake && beside.some(hasTests)) return null;
  return enclosed && ci && !ci.includes(folder.path) ? null : project;
}

/** The projects of a commit, outer ones first. */
export async function findProjects(root: Folder): Promise<FoundProject[]> {
  const ci = await readCiCommands(root);
  const found: FoundProject[] = [];
  const add = async (folder: Folder, ecosystem: Ecosystem): Promise<void> => {
    const project = await detectIn(folder, ecosystem, found, ci);
    if (project) found.push({ ...project, folder, ecosystem });
  };
  for (const [path, ecosystems] of candidates(root)) {
    for (const ecosystem of ecosystems) await add(root.at(path), ecosystem);
  }
  // Python alone needs no manifest.
  if (found.every(({ ecosystem }) => ecosystem === make)) await add(root, python);
  // A Makefile mostly wraps the tools of the projects around it, and its `test` may be only a demo.
  const wraps = (wrapper: FoundProject): boolean =>
    found.some(
      (one) =>
        one !== wrapper &&
        hasTests(one) &&
        (holds(one.folder, wrapper.folder) || (one.ecosystem !== make && holds(wrapper.folder, one.folder))),
    );
  return found.filter((project) => project.ecosystem !== make || !wraps(project));
}
