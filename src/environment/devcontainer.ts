import { posix } from 'node:path';
import { z } from 'zod';
import type { Config } from '../../schemas/config.ts';
import { InputError } from '../../schemas/errors.ts';
import { type Devcontainer, type Image, ImageName } from '../../schemas/image.ts';
import { LIMITS } from '../../schemas/limits.ts';
import type { Mirror } from '../git/mirror.ts';
import type { Workspace } from '../git/workspace.ts';
import { quote } from '../host/quote.ts';
import { decodeText, unfenced } from '../intake/decode.ts';
import { parseJson } from '../plan-files/json.ts';
import { shellText } from './shell.ts';

const PLACES = [
  /^\.devcontainer\/devcontainer\.json$/,
  /^\.devcontainer\.json$/,
  /^\.devcontainer\/[^/]+\/devcontainer\.json$/,
];
const CREATION = ['onCreateCommand', 'updateContentCommand', 'postCreateCommand'] as const;
/** They only describe the file, so nobody misses them. */
const LABELS = ['$schema', 'name'];
const VARIABLE = /\$\{(\w+)(?::([^:}]+)(?::([^}]*))?)?\}/g;
const NAME_THE_IMAGE = 'or name an image under `image` in .github/swell.yml.';

const Value = z.union([z.string(), z.number(), z.boolean()], 'expected text').transform(String);
const Variables = z.record(z.string(), Value.nullable()).default({});
const Step = z.union([z.string(), z.array(Value)]);
const Lifecycle = z
  .union([Step, z.record(z.string(), Step)], 'expected a command, a list of words, or an object of those')
  .nullish();
const Build = z.object({
  dockerfile: z.string().optional(),
  context: z.string().optional(),
  args: Variables,
  target: z.string().optional(),
});
const File = z.object({
  image: z.string().optional(),
  build: Build.prefault({}),
  // The specification's earlier spelling.
  dockerFile: z.string().optional(),
  context: z.string().optional(),
  containerEnv: Variables,
  remoteEnv: Variables,
  onCreateCommand: Lifecycle,
  updateContentCommand: Lifecycle,
  postCreateCommand: Lifecycle,
});
type File = z.infer<typeof File>;

/** Fills in the specification's variables. Those of the host are never read, so `localEnv` gives its default. */
function substitute(text: string, given: { folder?: string; env?: Record<string, string> } = {}): string {
  return text.replace(VARIABLE, (whole, kind: string, name?: string, fallback = '') => {
    if (name && ['localEnv', 'env'].includes(kind)) return fallback;
    if (name && kind === 'containerEnv') return given.env ? (given.env[name] ?? fallback) : whole;
    const place = /^(?:container|local)WorkspaceFolder(Basename)?$/.exec(kind);
    if (!place || !given.folder) return whole;
    return place[1] ? 'work' : given.folder;
  });
}

function entriesOf(variables: File['containerEnv']): [string, string][] {
  return Object.entries(variables).flatMap(([name, value]) => (value === null ? [] : [[name, shellText(value)]]));
}

/** Shell text for each command. Those of an object run one after another. */
function commandsOf(lifecycle: z.infer<typeof Lifecycle>): string[] {
  const steps =
    typeof lifecycle === 'string' || Array.isArray(lifecycle) ? [lifecycle] : Object.values(lifecycle ?? {});
  return steps
    .filter((step) => step.length > 0)
    .map((step) => {
      const words = (typeof step === 'string' ? ['sh', '-c', step] : step).map((word) => substitute(shellText(word)));
      // The words are in single quotes, which the workspace's path has to step out of.
      return substitute(quote(...words), { folder: `'"$PWD"'` });
    });
}

function findFile(paths: string[]): string {
  const [path, ...others] =
    PLACES.map((place) => paths.filter((one) => place.test(one))).find(({ length }) => length) ?? [];
  if (!path)
    throw new InputError(`The base branch has no .devcontainer/devcontainer.json. Commit one, ${NAME_THE_IMAGE}`);
  if (others.length === 0) return path;
  const all = [path, ...others].slice(0, 5).join(', ');
  throw new InputError(`Swell cannot choose among ${all}. Add .devcontainer/devcontainer.json, ${NAME_THE_IMAGE}`);
}

function ignoredKeys(value: unknown, known: object): string[] {
  return Object.keys(value ?? {}).filter((key) => !Object.hasOwn(known, key) && !LABELS.includes(key));
}

/** The base's dev container, and its creation commands unless `setup` is configured. */
export async function readDevcontainer(
  mirror: Mirror,
  commit: string,
  { setup }: Config,
): Promise<{ devcontainer: Devcontainer; creation: string[] }> {
  const paths = (await mirror.listFiles(commit)).map((file) => file.path);
  const read = async (path: string): Promise<string | null> => {
    const bytes = await mirror.readFile(commit, path, LIMITS.configBytes);
    return bytes && decodeText(bytes, path);
  };
  const path = findFile(paths);
  // Text copied from a web page is often spaced with no-break spaces.
  const text = unfenced((await read(path)) ?? '').replaceAll('\u00A0', ' ');
  const { value, placeOf } = parseJson(text, path);
  const { data: file, error } = File.safeParse(value);
  if (!file) {
    const { path: keys = [], message } = error.issues[0] ?? {};
    throw new InputError(
      `${placeOf(...keys)}: \`${keys.join('.') || 'the file'}\` is not valid (${message}). Correct it.`,
    );
  }

  const fromRoot = (relative: string): string => posix.join(posix.dirname(path), relative.replaceAll('\\', '/'));
  const readSource = async (): Promise<Pick<Devcontainer, 'image' | 'build'>> => {
    const named = file.build.dockerfile ?? file.dockerFile;
    if (named === undefined) {
      const image = substitute(file.image ?? '').trim();
      if (ImageName.safeParse(image).success) return { image };
      const problem = file.image
        ? '`image` is not a name such as acme/dev:1'
        : 'it has neither `image` nor `build.dockerfile`, and Swell runs no Compose file';
      throw new InputError(`${placeOf('image')}: ${problem}. Correct it, ${NAME_THE_IMAGE}`);
    }
    const dockerfile = await read(fromRoot(named));
    const context = fromRoot(file.build.context ?? file.context ?? '.').replace(/^\.\/?$|\/$/, '');
    // Git lists no file below a link, so a folder with files cannot lead out of the checkout.
    const isFolder = context === '' || paths.some((one) => one.startsWith(`${context}/`));
    if (dockerfile === null || !isFolder) {
      const missing = dockerfile === null ? `file ${fromRoot(named)}` : `folder ${context}`;
      throw new InputError(
        `${placeOf('build')}: the base branch has no ${missing}. Give a path within the repository, from that file's folder.`,
      );
    }
    const args = Object.fromEntries(entriesOf(file.build.args).map(([name, arg]) => [name, substitute(arg)]));
    return { image: fromRoot(named), build: { dockerfile, context, args, target: file.build.target } };
  };

  const { build } = value as { build?: unknown };
  const ignored = [
    ...ignoredKeys(value, File.shape),
    ...ignoredKeys(build, Build.shape).map((key) => `build.${key}`),
    ...(setup ? CREATION.filter((key) => file[key]).map((key) => `${key} (\`setup\` takes its place)`) : []),
    ...new Set(
      JSON.stringify(file)
        .match(/\$\{(?:localEnv|env):[^:}]+/g)
        ?.map((start) => `${start}}`),
    ),
  ];
  const devcontainer = {
    ...(await readSource()),
    env: [...entriesOf(file.containerEnv), ...entriesOf(file.remoteEnv)],
    notes: ignored.length > 0 ? [`Ignored in ${path}: ${ignored.join(', ').slice(0, 1000)}.`] : [],
    commit,
  };
  return { devcontainer, creation: setup ? [] : CREATION.flatMap((key) => commandsOf(file[key])) };
}

/** The dev container's variables for one workspace. */
export function devcontainerEnv(
  devcontainer: Devcontainer | undefined,
  image: Image | undefined,
  { path, home }: Pick<Workspace, 'path' | 'home'>,
): Record<string, string> {
  const own: Record<string, string> = {};
  for (const [name, value] of devcontainer?.env ?? []) {
    own[name] = substitute(value, { folder: path, env: { ...image?.env, ...own, HOME: home } });
  }
  return own;
}
