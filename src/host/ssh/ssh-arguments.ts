import { InputError } from '../../../schemas/errors.ts';
import { findProgram } from '../files.ts';
import { HostLostError } from '../host.ts';
import type { Launch } from '../process.ts';
import { quote } from '../quote.ts';
import type { SshEntry } from './host-entry.ts';

const SSH_FAILED = 255;

/** These win over the operator's config: nothing may prompt, and none of the operator's keys may travel along. */
const OPTIONS = [
  'BatchMode=yes',
  'ConnectTimeout=15',
  'ServerAliveInterval=5',
  'ServerAliveCountMax=3',
  'ForwardAgent=no',
  'ForwardX11=no',
  'ClearAllForwardings=yes',
  'RemoteCommand=none',
  'ControlPersist=no',
];

const ADVICE: [RegExp, string][] = [
  [/host key verification failed/i, 'Check its host key by connecting once with ssh, as the user that runs Swell.'],
  [/permission denied \(/i, 'Give the user that runs Swell a key that this host accepts without a prompt.'],
  [/bad configuration|can't open user config/i, 'Correct the SSH config.'],
];

export function sshLaunch(systemEnv: Record<string, string>, args: string[]): Launch {
  const ssh = findProgram('ssh', systemEnv.PATH);
  if (!ssh) throw new InputError('SWELL_HOSTS needs the ssh program. Install the package openssh-client.');
  return { argv: [ssh, ...args], cwd: '.', env: systemEnv };
}

/** Arguments that run a script there. With a `control` path, other calls of ssh can share the connection. */
export function sessionArgs(entry: SshEntry, script: string, control: string | null): string[] {
  return [
    '-T',
    ...(entry.config ? ['-F', entry.config] : []),
    ...(entry.port ? ['-p', entry.port] : []),
    ...OPTIONS.flatMap((option) => ['-o', option]),
    ...(control ? ['-o', 'ControlMaster=yes', '-S', control] : ['-S', 'none']),
    '--',
    entry.destination,
    // The login shell need not be a POSIX one.
    `exec sh -c ${quote(`cd; ${script}`)}`,
  ];
}

/** An `InputError` where trying again cannot help. */
export function sshFailure({ name }: SshEntry, exitCode: number | null, stderr: string): Error {
  const said = stderr.trim().split(/\r?\n/).slice(-3).join(' ') || 'it stopped answering';
  const advice = exitCode === SSH_FAILED && ADVICE.find(([pattern]) => pattern.test(stderr));
  if (advice) return new InputError(`Swell cannot log in to ${name}: ${said} ${advice[1]}`);
  return new HostLostError(`No connection to ${name}: ${said}`);
}
