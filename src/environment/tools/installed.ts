import { LRUCache } from 'lru-cache';
import semver from 'semver';
import { runScript } from '../../git/host-script.ts';
import type { Host } from '../../host/host.ts';
import type { Tool } from './wanted.ts';

/** One version of a tool that commands can be given. */
export interface Installation {
  version: string;
  /** To put on `PATH`; empty for the one that is there already. */
  bin: string;
  /** The folder to show in the sandbox, for one in Swell's cache. */
  folder?: string;
  /** The versions of Node that it runs on. */
  node?: string;
}

// Prints a version and a folder on each line: first what is on PATH, then what the version managers hold.
// Corepack's stand-ins are not the tools themselves, and would go to the network.
const LIST = `
set +eu
show() { printf '%s\\t%s\\n' "$1" "$2"; }
under() { for folder; do name=\${folder%/go}; test ! -d "$folder/bin" || show "\${name##*/}" "$folder/bin"; done; }
case $tool in
python)
  for program in python3 python3.9 python3.10 python3.11 python3.12 python3.13 python3.14; do
    case $(command -v $program) in ''|*/shims/python3.*) continue ;; esac
    $program -c 'import platform, sys; print(platform.python_version(), sys.executable, sep="\\t")'
  done
  under "$PYENV_ROOT"/versions/[23]* ;;
go) show "$(go env GOVERSION)" ;;
java) show "$(java -version 2>&1 | grep version)"; under /usr/lib/jvm/* ;;
maven) show "$(mvn -B -v | head -n 1)" ;;
rust) show "$(rustc -V)"; under "$RUSTUP_HOME"/toolchains/* ;;
*) case $(readlink -f "$(command -v "$tool")") in *corepack*) ;; *) show "$("$tool" --version | head -n 1)" ;; esac ;;
esac
case $tool in
node) under "$NODENV_ROOT"/versions/* "$VOLTA_HOME"/tools/image/node/* "$ASDF_DATA_DIR"/installs/nodejs/* ;;
ruby) under "$RBENV_ROOT"/versions/* ;;
go) under "$ASDF_DATA_DIR"/installs/golang/*/go ;;
esac
under "$ASDF_DATA_DIR/installs/$tool"/* "$MISE_DATA_DIR/installs/$tool"/*
true`;

interface Installed extends Installation {
  /** As the tool or its manager spells it, such as `nightly-x86_64-unknown-linux-gnu`. */
  name: string;
}

const known = new WeakMap<Host, LRUCache<Tool, Installed[]>>();

/** What the host has of a tool: the one on `PATH` first, then the newest. For Python, `bin` may be the program. */
export async function listInstalled(host: Host, tool: Tool, signal: AbortSignal): Promise<Installed[]> {
  const cache = known.get(host) ?? new LRUCache<Tool, Installed[]>({ max: 20, ttl: 10 * 60_000 });
  known.set(host, cache);
  const remembered = cache.get(tool);
  if (remembered) return remembered;

  const script = { purpose: `look for ${tool}`, source: LIST, variables: { tool }, cwd: '/', confinement: null };
  const rows = (await runScript(host, script, signal)).toString().split('\n');
  const found = rows.flatMap((row) => {
    const [name = '', bin = ''] = row.split('\t');
    // Java called itself 1.8 before it was 9, and Debian's folders still do.
    const digits = (tool === 'java' ? name.replace(/(?<![\d.])1\.(?=\d)/, '') : name).replace(/x86_64.*|aarch64.*/, '');
    const version = semver.coerce(digits)?.version ?? '';
    return version || bin ? [{ name, version, bin }] : [];
  });
  const [first, ...others] = found;
  others.sort((one, other) => semver.rcompare(one.version || '0.0.0', other.version || '0.0.0'));
  cache.set(tool, first ? [first, ...others] : []);
  return first ? [first, ...others] : [];
}
