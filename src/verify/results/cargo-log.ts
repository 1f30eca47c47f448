import { posix } from 'node:path';
import { stripVTControlCharacters } from 'node:util';
import type { SourceIndex } from './source-index.ts';
import { emptyRun, type ReportedTest, type RunnerRun } from './test-report.ts';

const TARGET =
  /^ +(?:Running (?:unittests )?(?<root>\S+) \((?:.*\/)?(?<binary>[^/]+)-[0-9a-f]{16}\)|Doc-tests (?<crate>\S+))$/;
const TEST = /^test (?<name>.+?)(?: - should panic| - compile(?: fail)?)? \.\.\. (?<rest>.*)$/;
const DOCTEST = /^(?<file>\S+) - (?<item>.*?) ?\(line (?<line>\d+)\)$/;

interface Target {
  /** The binary's name without its hash, or the crate of doctests. */
  name: string;
  /** The file at which the target starts, from its package. Null for doctests. */
  root: string | null;
  lines: string[];
}

export function readCargoLog(log: string, sources: SourceIndex): RunnerRun[] {
  const build: string[] = [];
  const targets: Target[] = [];
  for (const line of stripVTControlCharacters(log).split('\n')) {
    const found = TARGET.exec(line)?.groups;
    if (found) targets.push({ name: found.binary ?? found.crate ?? '', root: found.root ?? null, lines: [] });
    else (targets.at(-1)?.lines ?? build).push(line);
  }
  if (targets.length === 0) return readBuildErrors(build.join('\n'), sources);

  const runs = targets.map((target) => readTarget(target, sources));
  // Doctests come last. With --no-fail-fast, Cargo ends by counting the failed targets.
  const last = targets.at(-1);
  const ending = last?.lines.findLast((line) => line.startsWith('error: ')) ?? '';
  if (last?.root && ending.startsWith('error: test failed')) {
    runs.push({ ...emptyRun('cargo'), stoppedShort: `it runs no further target after a failure in ${last.root}` });
  }
  return runs;
}

function readBuildErrors(output: string, sources: SourceIndex): RunnerRun[] {
  const crate = /^error: could not compile `([^`]+)`/m.exec(output)?.[1];
  if (!crate) return [];
  const messages = new Map<string, string>();
  for (const block of output.split(/^(?=error|warning)/m)) {
    const path = block.startsWith('error') && /^ *--> ([^:\n]+):/m.exec(block)?.[1];
    const file = path && (sources.resolve(path) ?? path);
    if (file) messages.set(file, (messages.get(file) ?? '') + block);
  }
  if (messages.size === 0) messages.set(crate, '');
  const loadErrors = [...messages].map(([file, message]) => ({ file, message }));
  return [{ ...emptyRun('cargo'), loadErrors, stoppedShort: `${crate} did not compile` }];
}

function readTarget(target: Target, sources: SourceIndex): RunnerRun {
  const statuses = new Map<string, ReportedTest['status']>();
  const messages = new Map<string, string>();
  let open = false;
  let waiting: string | undefined;
  let explaining: string | undefined;
  for (const line of target.lines) {
    if (/^running \d+ tests?$/.test(line) && !explaining) open = true;
    else if (line.startsWith('test result: ')) [open, explaining] = [false, undefined];
    else if (/^---- .+ stdout ----$/.test(line)) explaining = line.slice('---- '.length, -' stdout ----'.length);
    else if (explaining) messages.set(explaining, `${messages.get(explaining) ?? ''}${line}\n`);
    else if (open) {
      // With one thread, a test's own output comes between its name and its result.
      const { name = waiting, rest = line } = TEST.exec(line)?.groups ?? {};
      const status =
        rest === 'ok' ? 'passed' : rest === 'FAILED' ? 'failed' : /^ignored(?:,|$)/.test(rest) ? 'skipped' : null;
      if (name && status) statuses.set(name, status);
      else if (name && /(?:ok|FAILED)$/.test(rest)) statuses.set(name, rest.endsWith('ok') ? 'passed' : 'failed');
      waiting = status ? undefined : name;
    }
  }

  const scope = `${target.name} (${target.root ?? 'doctests'})`;
  const roots = target.root ? findRoots(target.root, target.name, sources) : [];
  // Doctests of one item differ only by their line, so they are numbered in its order.
  const names = [...statuses].sort(([a], [b]) => a.localeCompare(b, 'en', { numeric: true }));
  const tests = names.map(([name, status]): ReportedTest => {
    const doctest = DOCTEST.exec(name)?.groups;
    return {
      scope,
      titles: [doctest ? `${doctest.file} ${doctest.item}`.trim() : name],
      file: doctest ? sources.resolve(doctest.file ?? '') : findTestFile(name, roots, sources),
      status,
      message: messages.get(name)?.split('\nfailures:\n')[0],
    };
  });
  return { ...emptyRun('cargo'), tests, stoppedShort: open ? `${scope} exited before its tests had finished` : null };
}

function findRoots(root: string, binary: string, sources: SourceIndex): string[] {
  const roots = sources.endingWith(root);
  const manifests = sources.declaring(`crate ${binary}`);
  const own = roots.filter((path) => manifests.includes(`${path.slice(0, -root.length)}Cargo.toml`));
  return own.length > 0 ? own : roots;
}

/** Follows a test's module path from the target's root file, as far as there are files for it. */
function findTestFile(name: string, roots: string[], sources: SourceIndex): string | null {
  const modules = name.split('::');
  const declaring = sources.declaring(modules.pop() ?? '');
  const candidates = roots.flatMap((root) => {
    const paths = modules.map((_, at) => posix.join(posix.dirname(root), ...modules.slice(0, modules.length - at)));
    return [...paths.flatMap((path) => [`${path}.rs`, `${path}/mod.rs`]), root];
  });
  // A test that a macro writes is declared nowhere.
  const ofMacro = roots.length === 1 ? candidates.find((path) => sources.endingWith(path).includes(path)) : undefined;
  return (
    candidates.find((path) => declaring.includes(path)) ?? (declaring.length === 1 ? declaring[0] : ofMacro) ?? null
  );
}
