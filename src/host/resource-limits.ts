/*
 * Control groups would need root or a delegation from systemd, which most installations lack. Any account can read
 * /proc, so Swell measures a workspace's commands there. Once together they are past a limit, it ends the largest.
 */
import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { join, relative } from 'node:path';
import type { CommandLimits } from '../../schemas/settings.ts';
import type { ProcessSpec } from './host.ts';

const SAMPLE_MS = 200;

export const LIMITS_NEED_LINUX =
  'SWELL_MEMORY_MB and SWELL_MAX_PROCESSES cannot be enforced on this machine. Run the work on Linux, or unset them.';

/** The commands that name one `workspace` share the limits. One that names none has them to itself. */
export interface SharedLimits extends CommandLimits {
  workspace?: string;
}

interface Command {
  leader: number;
  onExcess(ending: string): void;
}

interface Entry {
  parent: number;
  session: number;
}

function readProc(pid: number, name: string): string {
  try {
    return readFileSync(`/proc/${pid}/${name}`, 'latin1');
  } catch {
    // It has just ended.
    return '';
  }
}

let latest = { at: Number.NEGATIVE_INFINITY, table: new Map<number, Entry>() };

/** One reading serves all the commands that run. */
function processTable(): Map<number, Entry> {
  if (performance.now() - latest.at < SAMPLE_MS / 2) return latest.table;
  const table = new Map<number, Entry>();
  for (const pid of readdirSync('/proc').map(Number).filter(Number.isInteger)) {
    const stat = readProc(pid, 'stat');
    // The program's name comes before these, and may hold anything.
    const [, parent, , session] = stat.slice(stat.lastIndexOf(') ') + 2).split(' ');
    if (parent) table.set(pid, { parent: Number(parent), session: Number(session) });
  }
  latest = { at: performance.now(), table };
  return table;
}

/** In the sandbox, an orphan stays a descendant. Without one, it stays in the session unless it detaches itself. */
function processesOf(leader: number): number[] {
  const children = new Map<number, number[]>();
  const found = new Set([leader]);
  for (const [pid, { parent, session }] of processTable()) {
    if (session === leader) found.add(pid);
    if (!children.get(parent)?.push(pid)) children.set(parent, [pid]);
  }
  for (const pid of found) for (const child of children.get(pid) ?? []) found.add(child);
  return [...found];
}

function megabytes(text: string, fields: RegExp): number {
  return sum([...text.matchAll(fields)].map(([, kilobytes]) => Number(kilobytes))) / 1024;
}

function sum(figures: number[]): number {
  return figures.reduce((total, figure) => total + figure, 0);
}

/** Mapped files are left out, since the kernel can drop them. A shared page counts once for each process. */
function roughMegabytes(pid: number): number {
  return megabytes(readProc(pid, 'status'), /^(?:RssAnon|RssShmem|VmSwap):\s+(\d+)/gm);
}

/** Slower to get. */
function exactMegabytes(pid: number): number {
  return megabytes(readProc(pid, 'smaps_rollup'), /^(?:Pss_Anon|Pss_Shmem|SwapPss):\s+(\d+)/gm) || roughMegabytes(pid);
}

/** The command to end, and how it is to be said to have ended. */
function findExcess(commands: Command[], { memoryMb, processes }: CommandLimits): [Command, string] | null {
  const pids = commands.map(({ leader }) => processesOf(leader));
  const largestPast = (limit: number | null, measure: (pid: number) => number): Command | undefined => {
    if (limit === null) return undefined;
    const used = pids.map((own) => sum(own.map(measure)));
    return sum(used) > limit ? commands[used.indexOf(Math.max(...used))] : undefined;
  };
  const ended = commands.length > 1 ? "ended as the largest of its workspace's commands, for together" : 'ended for';
  const crowded = largestPast(processes, () => 1);
  if (crowded) return [crowded, `${ended} running more than ${processes} processes (SWELL_MAX_PROCESSES)`];
  const hungry = largestPast(memoryMb, roughMegabytes) && largestPast(memoryMb, exactMegabytes);
  return hungry ? [hungry, `${ended} using more than ${memoryMb} MB of memory (SWELL_MEMORY_MB)`] : null;
}

export function hasLimits(limits: CommandLimits | undefined): limits is CommandLimits {
  return Boolean(limits?.memoryMb || limits?.processes);
}

export function canEnforceLimits(): boolean {
  return existsSync('/proc/self/status');
}

/** A command belongs to the workspace in which it starts. A service from an image has its folder there. */
export function limitsFor(
  { root, limits }: { root: string; limits?: CommandLimits },
  { cwd, confinement }: ProcessSpec,
): SharedLimits | undefined {
  const [folder, id] = relative(root, confinement?.serving?.folder ?? cwd).split('/');
  return limits && folder === 'workspaces' && id ? { ...limits, workspace: join(root, folder, id) } : limits;
}

/** By workspace, or by the leader of a command that has none. */
const watched = new Map<string | number, Set<Command>>();

function startSampling(key: string | number, limits: CommandLimits): Set<Command> {
  const commands = new Set<Command>();
  watched.set(key, commands);
  const timer = setInterval(() => {
    if (commands.size === 0) {
      watched.delete(key);
      return clearInterval(timer);
    }
    const excess = findExcess([...commands], limits);
    if (!excess) return;
    // Its processes take a moment to go, and must not count against the others.
    commands.delete(excess[0]);
    excess[0].onExcess(excess[1]);
  }, SAMPLE_MS).unref();
  return commands;
}

/** Calls `onExcess` once, with how the command is to be said to have ended. Gives the way to stop watching. */
export function watchLimits(
  leader: number,
  limits: SharedLimits | undefined,
  onExcess: (ending: string) => void,
): () => void {
  const key = limits?.workspace ?? leader;
  if (!hasLimits(limits) || !canEnforceLimits()) return () => {};
  const commands = watched.get(key) ?? startSampling(key, limits);
  const command = { leader, onExcess };
  commands.add(command);
  return () => void commands.delete(command);
}
