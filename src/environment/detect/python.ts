import { posix } from 'node:path';
import { z } from 'zod';
import { matching } from '../../domain/path-matcher.ts';
import type { Folder } from '../folder.ts';
import { parseAs, recordOf, Text, Texts, table } from '../project-files.ts';
import { type Ecosystem, mayBeProject, type Project, type ProjectCheck, word } from './ecosystem.ts';

const REQUIREMENTS =
  /^((dev|tests?|testing)[-_/])?requirements([-_.](dev|tests?|testing))?\.txt$|^requirements\/(base|dev|tests?|testing)\.txt$/;
const PYTEST_FINDS = /(^|\/)(test_[^/]*|[^/]*_test)\.py$/;
const OTHER_TESTS = /^([^/]+\/)?tests?\.py$|^tests?\/(?!__init__|conftest)[^/]+\.py$/;
const STRAYS = ['example', 'examples', 'doc', 'docs', 'bench', 'benchmark', 'benchmarks', 'scripts'];
const FOR_TESTS = /^(tests?|testing|unit-?tests?)$/;
const FOR_DEVELOPMENT = /^(dev|devel|develop|development)$/;
/** A requirement that holds in every tox environment: no factor, no substitution. */
const PLAIN_REQUIREMENT = /^(-r ?[\w./-]+|[A-Za-z][^:{}]*)$/;

const Anything = z.unknown().optional();
const Source = table({ path: Text });
const PyProject = z.object({
  project: table({ name: Text, 'optional-dependencies': recordOf(Texts) }),
  'build-system': Anything,
  'dependency-groups': recordOf(Texts),
  tool: table({
    pytest: Anything,
    uv: table({
      conflicts: Anything,
      workspace: table({ members: Texts }),
      sources: recordOf(Source),
      'dev-dependencies': Texts,
    }),
    poetry: table({ dependencies: recordOf(Source), group: recordOf(table({ optional: z.boolean().catch(false) })) }),
    pdm: table({ 'dev-dependencies': recordOf(Texts) }),
    hatch: table({ envs: recordOf(table({ dependencies: Texts, 'extra-dependencies': Texts, features: Texts })) }),
  }),
});
type PyProject = z.infer<typeof PyProject>;
const Ini = recordOf(recordOf(Texts));

async function readPyProject(folder: Folder): Promise<PyProject> {
  return parseAs('toml', PyProject, await folder.read('pyproject.toml'));
}

export async function readPythonInstaller(folder: Folder): Promise<'uv' | 'poetry' | 'pip'> {
  const { uv, poetry } = (await readPyProject(folder)).tool;
  if (folder.has('uv.lock')) return 'uv';
  if (folder.has('poetry.lock') || Object.keys({ ...poetry.dependencies, ...poetry.group }).length > 0) return 'poetry';
  return uv.workspace.members.length > 0 || Object.keys(uv.sources).length > 0 ? 'uv' : 'pip';
}

/** Development lists bring linters and documentation tools, so they count only where there is none for tests. */
function forTests(names: string[], label = (name: string): string[] => [name]): string[] {
  const those = (pattern: RegExp): string[] => names.filter((name) => label(name).some((one) => pattern.test(one)));
  return those(FOR_TESTS).length > 0 ? those(FOR_TESTS) : those(FOR_DEVELOPMENT);
}

function uvSetup(folder: Folder, pyproject: PyProject): string {
  const { conflicts, workspace } = pyproject.tool.uv;
  const extras = forTests(Object.keys(pyproject.project['optional-dependencies']));
  const groups = Object.keys(pyproject['dependency-groups']).filter((name) => FOR_TESTS.test(name));
  return [
    'uv sync',
    ...(folder.has('uv.lock') ? ['--frozen'] : []),
    ...(workspace.members.length > 0 ? ['--all-packages'] : []),
    ...(conflicts ? extras.map((name) => `--extra ${name}`) : ['--all-extras']),
    ...groups.map((name) => `--group ${name}`),
  ].join(' ');
}

function poetrySetup({ tool }: PyProject): string {
  const optional = Object.keys(tool.poetry.group).filter((name) => tool.poetry.group[name]?.optional);
  const groups = optional.filter((name) => FOR_TESTS.test(name) || FOR_DEVELOPMENT.test(name));
  return `POETRY_VIRTUALENVS_IN_PROJECT=true poetry install --all-extras${groups.map((name) => ` --with ${name}`).join('')}`;
}

/** The arguments of `pip install`, from wherever the project's own test runner would take them. */
async function pipArguments(folder: Folder, pyproject: PyProject): Promise<string[]> {
  const { project, tool } = pyproject;
  const setupCfg = parseAs('ini', Ini, await folder.read('setup.cfg'));
  const tox = parseAs('ini', Ini, await folder.read('tox.ini')).testenv ?? {};
  const hatch = tool.hatch.envs['hatch-test'] ?? tool.hatch.envs.test ?? tool.hatch.envs.default;
  // setup.py is a program, so its extras are only guessed at. pip passes over one that does not exist.
  const guessed = (await folder.read('setup.py')).match(/(?<=["'])\w+(?=["']\s*:)/g) ?? [];
  const declared = [
    ...Object.keys({ ...project['optional-dependencies'], ...setupCfg['options.extras_require'] }),
    ...guessed,
  ];
  const named = [...(tox.extras ?? []).flatMap((line) => line.split(/\s*,\s*/)), ...(hatch?.features ?? [])];
  const extras = [...new Set([...forTests(declared), ...named.filter((name) => /^[\w-]+$/.test(name))])];
  const installable = folder.has('setup.py') || project.name || pyproject['build-system'];

  const all = folder.find(REQUIREMENTS);
  const parts = (path: string): string[] => path.split(/[-_./]/);
  const files = [...all.filter((path) => /^requirements(\/base)?\.txt$/.test(path)), ...forTests(all, parts)];
  const pdm = tool.pdm['dev-dependencies'];
  const listed = [
    ...(tox.deps ?? []).map((line) => line.replace('{toxinidir}/', '')),
    ...(hatch ? [...hatch.dependencies, ...hatch['extra-dependencies']] : []),
    ...forTests(Object.keys(pdm)).flatMap((name) => pdm[name] ?? []),
    ...tool.uv['dev-dependencies'],
  ].filter((line) => PLAIN_REQUIREMENT.test(line));
  const requirements = [...files.map((path) => `-r ${path}`), ...listed.map((line) => line.replace(/^-r ?/, '-r '))];
  return [
    ...[...new Set(requirements)].map((line) => (line.startsWith('-r ') ? line : word(line))),
    ...(installable ? [`-e ${word(extras.length > 0 ? `.[${extras.join(',')}]` : '.')}`] : []),
    ...forTests(Object.keys(pyproject['dependency-groups'])).map((name) => `--group ${name}`),
  ];
}

/** The folders below that are Python projects of their own. */
function innerProjects(folder: Folder): string[] {
  const folders = folder.find(/\/(pyproject\.toml|setup\.py)$/).map((path) => posix.dirname(path));
  return [...new Set(folders)].filter(mayBeProject);
}

interface TestRun {
  /** The arguments of `python`. */
  run: string;
  needs: string[];
}

async function findTests(folder: Folder): Promise<TestRun | null> {
  const files = await Promise.all(['pytest.ini', 'setup.cfg', 'tox.ini'].map((file) => folder.read(file)));
  const inis = files.map((text) => parseAs('ini', Ini, text));
  const { pytest } = (await readPyProject(folder)).tool;
  const found = [pytest, ...inis.map((ini) => ini.pytest ?? ini['tool:pytest'])].filter(Boolean);
  const settings = JSON.stringify(found);
  const all = folder.find(PYTEST_FINDS);
  // Left to itself, pytest also collects examples and other projects, whose imports are not installed.
  const strays = settings.includes('testpaths') ? [] : [...STRAYS, ...innerProjects(folder)];
  const ignored = strays.filter((stray) => all.some((path) => path.startsWith(`${stray}/`)));
  const usual =
    settings.includes('python_files') || all.some((path) => !ignored.some((one) => path.startsWith(`${one}/`)));
  const others = new Set(
    folder.find(OTHER_TESTS).map((path) => (/^tests?\//.test(path) ? `${posix.dirname(path)}/*.py` : word(path))),
  );
  if (!usual && others.size === 0) return null;
  if (folder.has('manage.py') && found.length === 0 && folder.find(/(^|\/)conftest\.py$/).length === 0) {
    return { run: 'manage.py test', needs: [] };
  }
  return {
    run: ['-m pytest', ...(usual ? ignored.map((path) => word(`--ignore=${path}`)) : others)].join(' '),
    needs: settings.includes('--cov') ? ['pytest', 'pytest-cov'] : ['pytest'],
  };
}

async function setupCommand(folder: Folder, pyproject: PyProject, needs: string[]): Promise<string | null> {
  const installer = await readPythonInstaller(folder);
  const also = (pip: string): string => (needs.length > 0 ? ` && ${pip} install ${needs.join(' ')}` : '');
  if (installer === 'uv') return uvSetup(folder, pyproject) + also('uv pip');
  if (installer === 'poetry') return poetrySetup(pyproject) + also('.venv/bin/python -m pip');
  const packages = [...new Set([...(await pipArguments(folder, pyproject)), ...needs])];
  if (packages.length === 0) return null;
  const newPip = packages.some((one) => one.startsWith('--group ')) ? " && .venv/bin/pip install 'pip>=25.1'" : '';
  return `python3 -m venv .venv${newPip} && .venv/bin/pip install ${packages.join(' ')}`;
}

export const python: Ecosystem = {
  manifest:
    /^(pyproject\.toml|setup\.py|pytest\.ini|tox\.ini|((dev|tests?)[-_])?requirements([-_](dev|tests?))?\.txt)$/,
  standalone: ['uv.lock', 'poetry.lock'],
  async detect(folder: Folder): Promise<Project | null> {
    const pyproject = await readPyProject(folder);
    // A uv workspace has one environment, in which each member's tests run from the member's own folder.
    const isMember = matching(pyproject.tool.uv.workspace.members);
    const members = innerProjects(folder).filter(isMember);
    const checks: ProjectCheck[] = [];
    const needs = new Set<string>();
    for (const path of ['', ...members]) {
      const tests = await findTests(folder.at(path));
      if (!tests) continue;
      const command = `${posix.relative(`/${path}`, '/.venv/bin/python')} ${tests.run}`;
      checks.push({
        kind: 'test',
        command,
        ...(path && { member: { cwd: folder.resolve(path), paths: [folder.path] } }),
      });
      for (const name of tests.needs) needs.add(name);
    }
    const setup = await setupCommand(folder, pyproject, [...needs]);
    if (!setup) return null;
    const sources = Object.values({ ...pyproject.tool.uv.sources, ...pyproject.tool.poetry.dependencies });
    const editable = (await folder.read('requirements.txt')).match(/(?<=^(-e +)?)\.\.\/[^\s[]+/gm) ?? [];
    return {
      tool: 'python',
      setup,
      checks,
      members: members.map((path) => folder.resolve(path)),
      dependsOn: [...sources.flatMap(({ path }) => path || []), ...editable].map((path) => folder.resolve(path)),
    };
  },
};
