import { InputError } from '../../../schemas/errors.ts';

const EXAMPLE = 'Write ssh://user@host:22/srv/swell?slots=4, or an alias from your SSH config.';
const PARAMETERS = ['slots', 'claude', 'node', 'config'];
const DEFAULT_ROOT = '.local/share/swell/runner';
const MOST_SLOTS = 1000;

/** One entry of `SWELL_HOSTS`. */
export interface SshEntry {
  name: string;
  destination: string;
  port: string | null;
  /** A relative path starts at the remote home, as do those of `claude` and `node`. */
  root: string;
  slots: number | null;
  claude: string;
  node: string;
  /** An SSH config file on Swell's machine, in place of the usual ones. */
  config: string | null;
}

function fromHome(path: string): string {
  return path.replace(/^\/?~(?:\/|$)/, './');
}

/** An entry as it may be shown. */
export function withoutPassword(entry: string): string {
  return entry.replace(/^((?:\w+:\/\/)?[^:/@]*):(?!\/\/).*@/, '$1:…@');
}

export function parseEntry(entry: string): SshEntry {
  const text = entry.trim();
  const refuse = (reason: string): never => {
    throw new InputError(`SWELL_HOSTS: "${withoutPassword(text)}" ${reason}`);
  };
  const decode = (part: string): string => {
    try {
      return decodeURIComponent(part);
    } catch {
      return refuse('has a stray %. Write it as %25.');
    }
  };
  const address = (text.includes('://') ? text : `ssh://${text}`).replaceAll('+', '%2B').replaceAll('#', '%23');
  const url = URL.canParse(address) ? new URL(address) : null;
  if (url?.protocol !== 'ssh:' || !url.hostname) return refuse(`is not an SSH host. ${EXAMPLE}`);
  if (url.password) return refuse('holds a password. Swell logs in with keys only: remove it.');

  const host = decode(url.hostname).replace(/^\[(.*)\]$/, '$1');
  const destination = url.username ? `${decode(url.username)}@${host}` : host;
  if (!/^\w[\w.@:+-]*$|^[\da-f:]+$/i.test(destination)) return refuse(`is not an SSH host. ${EXAMPLE}`);
  const parameters = url.searchParams;
  for (const [name, value] of parameters) {
    if (!PARAMETERS.includes(name)) return refuse(`has the unknown parameter "${name}". Use ${PARAMETERS.join(', ')}.`);
    if (!value) return refuse(`gives no value for "${name}". Give one, or leave it out.`);
  }
  const slots = parameters.get('slots');
  if (slots !== null && !(/^[1-9]\d*$/.test(slots) && Number(slots) <= MOST_SLOTS)) {
    return refuse(`needs a whole number from 1 to ${MOST_SLOTS} for "slots".`);
  }
  const path = decode(url.pathname).replace(/\/+$/, '');
  return {
    name: `${destination}${url.port && `:${url.port}`}${path}`,
    destination,
    port: url.port || null,
    root: /^(\/~)?$/.test(path) ? DEFAULT_ROOT : fromHome(path),
    slots: slots === null ? null : Number(slots),
    claude: fromHome(parameters.get('claude') ?? 'claude'),
    node: fromHome(parameters.get('node') ?? 'node'),
    config: parameters.get('config'),
  };
}
