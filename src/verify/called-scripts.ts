import { posix } from 'node:path';
import { fromRoot } from '../domain/path-matcher.ts';

const INTERPRETER = /^(node|tsx|ts-node|bun|deno|(ba|z|da)?sh|python[\d.]*|ruby|perl|php|source|\.)$/;
const WRAPPER = /^(\w+=.*|env|exec|time|npx|cross-env|uv|poetry|run|if|then|else|do|!)$/;
const PACKAGE_RUNNER = /^(npm|pnpm|yarn|bun|run-s|run-p|npm-run-all|concurrently|turbo)$/;
const LOADS_FILE = /^(-r|-f|-c|--require|--import|--loader|--config|--file|--test-reporter)$/;
const MAKEFILES = ['GNUmakefile', 'makefile', 'Makefile'];
const SHELL_FILE = /(^|\/)[^./]+$|\.(sh|bash|mk)$/;

export interface Called {
  /** Names of scripts in `package.json`, whether they exist or not. */
  scripts: Set<string>;
  files: Set<string>;
}

interface Project {
  scripts: Record<string, string>;
  has(path: string): boolean;
  read(path: string): Promise<string>;
}

/** What the commands run, followed through package scripts, shell scripts and Makefiles. Arguments are not run. */
export async function calledBy(commands: string[], project: Project): Promise<Called> {
  const called: Called = { scripts: new Set(), files: new Set() };
  const pending = [...commands];
  for (let text = pending.pop(); text !== undefined; text = pending.pop()) {
    for (const words of simpleCommands(text)) {
      for (const name of scriptsOf(words, Object.keys(project.scripts))) {
        if (called.scripts.has(name)) continue;
        called.scripts.add(name);
        if (Object.hasOwn(project.scripts, name)) pending.push(project.scripts[name] ?? '');
      }
      for (const path of filesOf(words)) {
        if (called.files.has(path) || !project.has(path)) continue;
        called.files.add(path);
        if (SHELL_FILE.test(path)) pending.push(await project.read(path));
      }
    }
  }
  return called;
}

/** A rough split is enough, since only words that name a real script or file count. */
function simpleCommands(text: string): string[][] {
  return text.split(/[\n;&|()`]+/).map((command) => {
    const words = command.replace(/^\s*[@-]|["']/g, '').match(/\S+/g) ?? [];
    const start = words.findIndex((word) => !WRAPPER.test(word));
    return start < 0 ? [] : words.slice(start);
  });
}

function scriptsOf([program = '', ...args]: string[], known: string[]): string[] {
  if (!PACKAGE_RUNNER.test(program) && !args.includes('--run')) return [];
  const names = args.flatMap((arg) => {
    const name = arg.replace(/^npm:/, '').replace(/^t$/, 'test');
    return name.endsWith('*') ? known.filter((script) => script.startsWith(name.replace(/\*+$/, ''))) : [name];
  });
  return names.flatMap((name) => [name, `pre${name}`, `post${name}`]);
}

function filesOf([program = '', ...args]: string[]): string[] {
  const words = args.flatMap((arg) => arg.split('='));
  const loaded = words.filter((_, index) => LOADS_FILE.test(words[index - 1] ?? ''));
  const name = posix.basename(program);
  const runsFile = INTERPRETER.test(name) && !args.some((arg) => ['--check', '--test', '-m'].includes(arg));
  const script = runsFile ? words.filter((word) => !/^-|^run$/.test(word) && !loaded.includes(word)).slice(0, 1) : [];
  const included = name === 'include' ? args : [];
  return [program, ...loaded, ...script, ...included, ...(name === 'make' ? MAKEFILES : [])].map(fromRoot);
}
