/*
 * Control groups would need root or a delegation from systemd, which most installations lack. Any account can read
 * /proc, so Swell measures a command's processes there, and ends the command once it is past a limit.
 */
import { existsSync, readdirSync, readFileSync } from 'node:fs';
import type { CommandLimits } from '../../schemas/settings.ts';

const SAMPLE_MS = 200;

export const LIMITS_NEED_LINUX =
  'SWELL_MEMORY_MB and SWELL_MAX_PROCESSES cannot be enforced on this machine. Run the work on Linux, or unset them.';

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
  return [...text.matchAll(fields)].reduce((sum, [, kilobytes]) => sum + Number(kilobytes), 0) / 1024;
}

/** Mapped files are left out, since the kernel can drop them. */
function usesMoreThan(pids: number[], limitMb: number): boolean {
  const rough = pids.map((pid) => megabytes(readProc(pid, 'status'), /^(?:RssAnon|RssShmem|VmSwap):\s+(\d+)/gm));
  if (rough.reduce((sum, mb) => sum + mb, 0) <= limitMb) return false;
  // That counts a shared page once for each process. The exact figure is slower to get.
  const exact = pids.map((pid) =>
    megabytes(readProc(pid, 'smaps_rollup'), /^(?:Pss_Anon|Pss_Shmem|SwapPss):\s+(\d+)/gm),
  );
  return exact.reduce((sum, mb, index) => sum + (mb || (rough[index] ?? 0)), 0) > limitMb;
}

function excess(leader: number, { memoryMb, processes }: CommandLimits): string | null {
  const pids = processesOf(leader);
  if (processes !== null && pids.length > processes) {
    return `ended for running more than ${processes} processes (SWELL_MAX_PROCESSES)`;
  }
  if (memoryMb === null || !usesMoreThan(pids, memoryMb)) return null;
  return `ended for using more than ${memoryMb} MB of memory (SWELL_MEMORY_MB)`;
}

export function hasLimits(limits: CommandLimits | undefined): limits is CommandLimits {
  return Boolean(limits?.memoryMb || limits?.processes);
}

export function canEnforceLimits(): boolean {
  return existsSync('/proc/self/status');
}

/** Calls `onExcess` once, with how the command is to be said to have ended. Gives the way to stop watching. */
export function watchLimits(
  leader: number,
  limits: CommandLimits | undefined,
  onExcess: (ending: string) => void,
): () => void {
  if (!hasLimits(limits) || !canEnforceLimits()) return () => {};
  const timer = setInterval(() => {
    const ending = excess(leader, limits);
    if (!ending) return;
    clearInterval(timer);
    onExcess(ending);
  }, SAMPLE_MS).unref();
  return () => clearInterval(timer);
}
