import semver from 'semver';
import type { Image } from '../../../schemas/image.ts';
import type { Confinement } from '../../host/host.ts';
import type { CheckContext } from '../check-context.ts';
import { type Folder, openRootFolder } from '../folder.ts';
import { provideImage } from '../provide-image.ts';
import { fetchTool } from './fetch-tool.ts';
import { type Installation, listInstalled } from './installed.ts';
import { readWantedTools, TOOLS, type Tool, type Wanted } from './wanted.ts';

/** An open range takes the oldest line that is still in use, which a project's CI is the likeliest to cover. */
const NODE_LINES = ['20', '22', '24', '26', '18', '16', '14', '12'];

export interface Tools {
  root: Folder;
  chosen: Partial<Record<Tool, Installation>>;
  notes: string[];
  /** The repository's image, which then has all the tools. */
  image?: Image;
}

interface Choice {
  installation: Installation | undefined;
  /** Null where it is what was wanted; otherwise why not, if that is known. */
  problem: string | null;
}

/** Finds or fetches the tools that a commit asks for. `folders` are worked in besides those of the commands. */
export async function provideTools(
  context: CheckContext,
  { commit, base }: { commit: string; base: string },
  folders: string[] = [],
): Promise<Tools> {
  const { mirror, policy } = context;
  const root = await openRootFolder(mirror, commit);
  const image = await provideImage(context);
  if (image) return { root, chosen: {}, notes: policy.commands.devcontainer?.notes ?? [], image };
  const all = await readWantedTools(root, policy.commands, folders);
  const tools: Tools = { root, chosen: {}, notes: [] };
  for (const tool of TOOLS) {
    const [first, ...others] = [...all, ...implied(tools.chosen)].filter((one) => one.tool === tool);
    if (!first) continue;
    const wanted = withFallbacks(first, others);
    const { installation, problem } =
      tool === 'rust' ? await chooseRust(context, wanted, base) : await choose(context, wanted);
    if (installation) tools.chosen[tool] = installation;
    const overruled = others.filter((one) => one.version && !satisfies(installation, one.ranges[0]));
    for (const { version, source } of [...(problem === null ? [] : [first]), ...overruled]) {
      const ran = installation ? `ran ${installation.version}` : 'and found none to run';
      const reason = problem ? ` It could not be fetched: ${problem}` : '';
      tools.notes.push(`Wanted ${`${tool} ${version}`.trim()} (${source}), ${ran}.${reason}`);
    }
  }
  // The registry's Node comes without npm, and the host's npm does not run on an old one.
  const { node, npm } = tools.chosen;
  if (node?.folder && !npm && semver.lt(node.version, '18.17.0')) {
    const fetched = await fetchTool(context, 'npm', semver.lt(node.version, '12.13.0') ? '6' : '8', []);
    if (typeof fetched !== 'string') tools.chosen.npm = fetched;
  }
  return tools;
}

/** What the tools chosen so far need themselves: pnpm 11 does not run on Node 20. */
function implied(chosen: Tools['chosen']): Wanted[] {
  return Object.entries(chosen).flatMap(([tool, { node, version }]) =>
    node && tool !== 'node' && semver.validRange(node)
      ? [{ tool: 'node' as const, version: node, source: `${tool} ${version}`, ranges: [node] }]
      : [],
  );
}

/** Narrows a range to what the other files allow too, and lets their ranges stand in for a pin. */
function withFallbacks(first: Wanted, others: Wanted[]): Wanted {
  const [own, ...near] = first.ranges;
  const theirs = others.flatMap(({ ranges }) => ranges.slice(0, 1));
  if (!own) return first;
  const alternatives = (range: string): string[] => range.split('||').map((part) => semver.validRange(part) ?? part);
  const narrowed = theirs.reduce((range, other) => {
    if (!semver.validRange(range) || !semver.validRange(other)) return range;
    if (semver.subset(range, other) || !semver.intersects(range, other)) return range;
    return alternatives(range)
      .flatMap((one) => alternatives(other).map((two) => `${one} ${two}`))
      .join(' || ');
  }, own);
  return { ...first, ranges: [narrowed, ...near, ...(first.tool === 'python' ? theirs : [])] };
}

function satisfies(installation: Installation | undefined, range: string | undefined): boolean {
  return !!installation && !!range && semver.satisfies(installation.version, range);
}

/** What to ask the registry for: within a range of Node, the newest release of one line. */
function request(tool: Tool, range: string): string {
  if (tool !== 'node' || !semver.validRange(range)) return range;
  return NODE_LINES.find((line) => semver.satisfies(`${line}.999.999`, range)) ?? range;
}

async function choose(context: CheckContext, { tool, ranges }: Wanted): Promise<Choice> {
  const installed = (await listInstalled(context.host, tool, context.signal)).filter(({ version }) => version);
  let problem: string | null = ranges.length > 0 ? null : '';
  for (const range of ranges) {
    const found =
      installed.find((one) => satisfies(one, range)) ?? (await fetchTool(context, tool, request(tool, range), []));
    if (typeof found !== 'string') return { installation: found, problem };
    problem ||= found;
  }
  return { installation: installed[0], problem };
}

/** Rust goes by rustup's names, and comes from rustup's server, which is no package registry. */
async function chooseRust(context: CheckContext, { version }: Wanted, base: string): Promise<Choice> {
  const { host, mirror, policy, signal, stacked } = context;
  const [current, ...toolchains] = await listInstalled(host, 'rust', signal);
  const isWanted = (name: string): boolean =>
    name.startsWith(version) && /^(\.\d+)?(-[a-z]|$)/.test(name.slice(version.length));
  const own = toolchains.find(({ name }) => isWanted(name));
  if (own) return { installation: { ...own, version: own.version || version }, problem: null };
  const fallback =
    toolchains.find((one) => one.version === current?.version) ??
    toolchains.find(({ name }) => name.startsWith('stable'));
  const present = current && { version: current.version, bin: current.bin || (fallback?.bin ?? '') };
  if (present && isWanted(present.version)) return { installation: present, problem: null };

  const ofBase = await readWantedTools(await openRootFolder(mirror, base), policy.commands, []);
  const trusted = !stacked && ofBase.some((one) => one.tool === 'rust' && one.version === version);
  const network: Confinement['network'] = trusted ? 'open' : policy.config.network;
  const found = await fetchTool(context, 'rust', version, network);
  return typeof found === 'string' ? { installation: present, problem: found } : { installation: found, problem: null };
}
