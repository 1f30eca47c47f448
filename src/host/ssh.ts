import { pino } from 'pino';
import { InputError, messageOf } from '../../schemas/errors.ts';
import type { Settings } from '../../schemas/settings.ts';
import { checkEnvDigest, HostLostError, type HostOptions, type OpenHost, warnUnconfined } from './host.ts';
import { hasLimits, LIMITS_NEED_LINUX } from './resource-limits.ts';
import { checkClaudeVersion } from './ssh/claude-version.ts';
import { parseEntry, type SshEntry } from './ssh/host-entry.ts';
import { installRelay, NODE_MISSING, RELAY_MISSING, relayFolder, startRelayScript } from './ssh/install.ts';
import { type Connection, connect } from './ssh/relay-connection.ts';
import { base64Chunks, spawnRemote } from './ssh/remote-process.ts';
import { sshFailure } from './ssh/ssh-arguments.ts';
import type { RelayCalls } from './ssh/wire.ts';

/** Any port does for finding out whether the host forwards ports. Nothing is sent to it. */
const TRIAL_PORT = 9;

type Facts = Awaited<ReturnType<RelayCalls['open']>>;
type SshOptions = HostOptions & { signal?: AbortSignal };

/** Null when the host does not have this version's relay yet. */
async function startRelay(
  entry: SshEntry,
  folder: string,
  { settings, sandbox, signal }: SshOptions,
): Promise<{ connection: Connection; facts: Facts } | null> {
  const connection = await connect(entry, startRelayScript(entry, folder), settings.systemEnv);
  signal?.addEventListener('abort', connection.close);
  try {
    signal?.throwIfAborted();
    const { root, claude } = entry;
    const { sandboxPaths, checkEnv, limits, containerEngine } = settings;
    const facts = await connection.call('open', {
      root,
      claude,
      sandbox,
      sandboxPaths,
      checkEnv,
      limits,
      containerEngine,
    });
    return { connection, facts };
  } catch (error) {
    await connection.close();
    if (!(error instanceof HostLostError)) throw error;
    const { exitCode, stderr } = await connection.ended;
    if (exitCode === RELAY_MISSING) return null;
    if (exitCode !== NODE_MISSING) throw sshFailure(entry, exitCode, stderr);
    throw new InputError(
      `${entry.name} needs Node.js 20 or later. Install it there, or add ?node=/its/path to the entry in SWELL_HOSTS.`,
    );
  } finally {
    signal?.removeEventListener('abort', connection.close);
  }
}

function hostOver(entry: SshEntry, connection: Connection, facts: Facts, settings: Settings): OpenHost {
  const { call } = connection;
  const addresses = new Map<number, Promise<string>>();
  return {
    name: entry.name,
    root: facts.root,
    claudePath: facts.claudePath,
    local: false,
    checkEnvDigest: checkEnvDigest(settings),
    sandboxed: facts.sandboxed,
    enforcesLimits: facts.enforcesLimits,
    lost: connection.ended.then(({ exitCode, stderr }) => sshFailure(entry, exitCode, stderr)),
    spawn: (spec) => spawnRemote(connection, spec),
    hiddenPathsIn: (output) => call('hiddenPathsIn', { output }),
    provideImage: (request) => call('provideImage', request),
    async writeFile(path: string, content: string | Uint8Array): Promise<void> {
      let append = false;
      for (const data of base64Chunks(content)) {
        await call('writeFile', { path, data, append });
        append = true;
      }
    },
    makeFolder: (path) => call('makeFolder', { path }),
    exists: (path) => call('exists', { path }),
    remove: (path) => call('remove', { path }),
    reach(port: number): Promise<string> {
      const address = addresses.get(port) ?? connection.forward(port).then((opened) => `127.0.0.1:${opened}`);
      addresses.set(port, address);
      address.catch(() => addresses.delete(port));
      return address;
    },
    prune: (olderThanMs, keepHomes) => call('prune', { olderThanMs, keepHomes: [...keepHomes] }),
    close: connection.close,
  };
}

/** The host lasts as long as its connection. After a loss, open it again. */
export async function openSshHost(entry: SshEntry, options: SshOptions): Promise<OpenHost> {
  const folder = await relayFolder(entry);
  let relay = await startRelay(entry, folder, options);
  if (!relay) {
    await installRelay(entry, folder, options.settings.systemEnv, options.signal);
    relay = await startRelay(entry, folder, options);
  }
  if (!relay) throw new InputError(`${folder} on ${entry.name} is damaged. Remove it, and Swell puts it back.`);
  warnUnconfined(options.log, entry.name, relay.facts.sandboxProblem);
  const host = hostOver(entry, relay.connection, relay.facts, options.settings);
  try {
    await checkClaudeVersion(host, options.log);
  } catch (error) {
    await host.close();
    throw error;
  }
  return host;
}

/** What keeps an entry of `SWELL_HOSTS` from working and how to mend it, or null. */
export async function checkHost(entry: string, settings: Settings): Promise<string | null> {
  try {
    const sandbox = settings.sandbox ?? 'required';
    const host = await openSshHost(parseEntry(entry), { settings, sandbox, log: pino({ enabled: false }) });
    await host.reach(TRIAL_PORT).finally(host.close);
    return hasLimits(settings.limits) && !host.enforcesLimits ? LIMITS_NEED_LINUX : null;
  } catch (error) {
    return messageOf(error);
  }
}
