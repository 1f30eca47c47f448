import { randomBytes } from 'node:crypto';
import { readdir, readFile } from 'node:fs/promises';
import { join, posix, relative } from 'node:path';
import type { Workspace } from '../../git/workspace.ts';
import type { Host } from '../../host/host.ts';
import { captureCommand } from '../../host/run-command.ts';
import { packageFile } from '../../settings/package-root.ts';
import { SourceIndex } from './source-index.ts';

const MB = 1024 * 1024;
const FILE_BYTES = 32 * MB;
const TOTAL_BYTES = 96 * MB;
const TIMEOUT_MS = 5 * 60_000;

export interface CollectedFile {
  path: string;
  text: string;
}

/** When the command began, by its host's clock. */
export interface StartTime {
  epochMs: number;
  zoneOffsetMs: number;
}

export interface Collected {
  /** What the probes wrote. */
  logs: CollectedFile[];
  reports: CollectedFile[];
  coverage: CollectedFile[];
  sources: SourceIndex;
  started: StartTime;
  /** Why some results are missing. */
  incomplete: string | null;
}

const installed = new WeakMap<Host, Promise<string>>();

/** Puts the probes where the workspace's commands can read them and cannot change them. Gives their folder. */
export async function installProbes({ host, readable }: Workspace): Promise<string> {
  let folder = await installed.get(host)?.catch(() => null);
  // Like any tool, they are removed from a host that has not used them for a while.
  if (!folder || !(await host.exists(folder))) {
    const copying = copyProbes(host);
    installed.set(host, copying);
    folder = await copying;
  }
  if (!readable.includes(folder)) readable.push(folder);
  return folder;
}

async function copyProbes(host: Host): Promise<string> {
  const source = packageFile('probes');
  // A name of its own, since a runner of another version may use the same host.
  const folder = posix.join(host.root, 'caches', `probes-${randomBytes(8).toString('hex')}`);
  const entries = await readdir(source, { recursive: true, withFileTypes: true });
  const files = entries.filter((entry) => entry.isFile()).map((entry) => join(entry.parentPath, entry.name));
  await Promise.all(
    files.map(async (file) => host.writeFile(`${folder}/${relative(source, file)}`, await readFile(file))),
  );
  return folder;
}

/** Reads and clears what a command left, with one confined process. `script` is `collect.sh` and its arguments. */
export async function collectResults(
  workspace: Workspace,
  results: string,
  script: string[],
  signal: AbortSignal,
): Promise<Collected | null> {
  if (!(await workspace.host.exists(results))) return null;
  const { stdout, overflowed, timedOut } = await captureCommand(
    workspace.host,
    {
      argv: ['sh', ...script, String(FILE_BYTES)],
      cwd: workspace.home,
      env: {},
      confinement: workspace.confinement('none'),
    },
    { signal, timeoutMs: TIMEOUT_MS, maxBytes: (TOTAL_BYTES * 4) / 3 },
  );
  await workspace.host.remove(results);
  const fields = stdout.toString('latin1').split('\0');
  const items: (CollectedFile & { kind: string })[] = [];
  // The last field is empty, or else the item that was cut off.
  let at = 0;
  for (; at + 3 < fields.length; at += 3) {
    const [kind = '', path = '', base64 = ''] = fields.slice(at, at + 3);
    const bytes = Buffer.from(base64, 'base64');
    if (bytes.length <= FILE_BYTES)
      items.push({ kind, path: Buffer.from(path, 'latin1').toString(), text: decode(bytes) });
  }
  const all = (kind: string): CollectedFile[] => items.filter((item) => item.kind === kind);
  const lookup = (name: string): string => all('lookup').find(({ path }) => path === name)?.text ?? '';
  const cut = overflowed || timedOut;
  return {
    logs: all('run'),
    reports: all('report'),
    coverage: cut ? [] : all('coverage'),
    sources: new SourceIndex(workspace.path, lookup('files'), lookup('declarations')),
    started: startTime(all('start')[0]?.text ?? ''),
    incomplete: cut && fields[at] !== 'coverage' ? `The results are past the limit of ${TOTAL_BYTES / MB} MB.` : null,
  };
}

function decode(bytes: Buffer): string {
  const marked = { fffe: 'utf-16le', feff: 'utf-16be' }[bytes.toString('hex', 0, 2)];
  const latin = /^<\?xml[^>]*encoding=["'](?:iso-8859-1|windows-1252)/i.test(bytes.toString('latin1', 0, 100));
  return new TextDecoder(marked ?? (latin ? 'latin1' : 'utf-8')).decode(bytes).replaceAll('\r\n', '\n');
}

function startTime(date: string): StartTime {
  const [, seconds = 0, sign = '+', hours = 0, minutes = 0] = /^(\d+) ([+-])(\d\d)(\d\d)/.exec(date) ?? [];
  const offsetMinutes = (Number(hours) * 60 + Number(minutes)) * (sign === '-' ? -1 : 1);
  return { epochMs: Number(seconds) * 1000, zoneOffsetMs: offsetMinutes * 60_000 };
}
