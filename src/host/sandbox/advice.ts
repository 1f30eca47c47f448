import { existsSync, readFileSync } from 'node:fs';

/** What decides which commands give a Linux machine a working sandbox. */
export interface System {
  /** `ID` and `ID_LIKE` of os-release. */
  families: string[];
  isRoot: boolean;
  inContainer: boolean;
  /** Gives a kernel setting's value, or nothing where this kernel lacks it. */
  sysctl(name: string): string;
}

const INSTALLERS: [family: RegExp, command: string][] = [
  [/^(?:debian|ubuntu)$/, 'apt-get install'],
  [/^(?:fedora|rhel|centos)$/, 'dnf install'],
  [/^arch$/, 'pacman -S'],
  [/^alpine$/, 'apk add'],
  [/suse/, 'zypper install'],
];
/** Settings that forbid user namespaces when they are 0, each with a value that allows them. */
const SWITCHES = { 'kernel.unprivileged_userns_clone': '1', 'user.max_user_namespaces': '16384' };
const CONTAINER_OPTIONS = ['seccomp', 'apparmor', 'systempaths'].map((name) => `--security-opt ${name}=unconfined`);

function readOrEmpty(path: string): string {
  try {
    return readFileSync(path, 'utf8').trim();
  } catch {
    return '';
  }
}

export function readSystem(): System {
  const ids = [...readOrEmpty('/etc/os-release').matchAll(/^ID(?:_LIKE)?=["']?([^"'\n]*)/gm)];
  return {
    families: ids.flatMap(([, names = '']) => names.split(' ')),
    isRoot: process.getuid?.() === 0,
    inContainer: ['/.dockerenv', '/run/.containerenv'].some(existsSync),
    sysctl: (name) => readOrEmpty(`/proc/sys/${name.replace('.', '/')}`),
  };
}

function steps(why: string, commands: string[]): string {
  return [why, ...commands.map((command) => `  ${command}`)].join('\n');
}

/** Lifts the restriction for bubblewrap alone. Null where AppArmor has none. */
function appArmorAdvice({ isRoot, inContainer, sysctl }: System, bwrap: string): string | null {
  if (inContainer || isRoot || sysctl('kernel.apparmor_restrict_unprivileged_userns') !== '1') return null;
  const rule = `'abi <abi/4.0>,' 'include <tunables/global>' 'profile swell-bwrap ${bwrap} flags=(unconfined) {' '  userns,' '}'`;
  return steps('AppArmor keeps bubblewrap from making user namespaces. To allow them for that one program, run:', [
    `printf '%s\\n' ${rule} | sudo tee /etc/apparmor.d/swell-bwrap`,
    'sudo apparmor_parser -r /etc/apparmor.d/swell-bwrap',
  ]);
}

export function installAdvice(system: System, packages: string[]): string {
  const installer = INSTALLERS.find(([family]) => system.families.some((name) => family.test(name)))?.[1];
  if (!installer) return "Install them with this system's package manager.";
  const install = steps('Run:', [`${system.isRoot ? '' : 'sudo '}${installer} ${packages.join(' ')}`]);
  // Said now, so that the next start does not fail for a second reason.
  const next = packages.includes('bubblewrap') && appArmorAdvice(system, '/usr/bin/bwrap');
  return next ? `${install}\n${next}` : install;
}

/** For a bubblewrap that is there and may not run. */
export function namespaceAdvice(system: System, bwrap: string): string {
  if (system.inContainer) {
    return steps('bubblewrap needs user namespaces, which a container has to allow. With Docker, start it with:', [
      CONTAINER_OPTIONS.join(' '),
    ]);
  }
  const sudo = system.isRoot ? '' : 'sudo ';
  const off = Object.entries(SWITCHES).filter(([name]) => system.sysctl(name) === '0');
  const settings = off.map(([name, value]) => `${name}=${value}`).join(' ');
  const advice = [
    settings &&
      steps('The kernel has user namespaces turned off, and bubblewrap needs them. Run:', [
        `printf '%s\\n' ${settings} | ${sudo}tee /etc/sysctl.d/90-swell.conf`,
        `${sudo}sysctl -p /etc/sysctl.d/90-swell.conf`,
      ]),
    appArmorAdvice(system, bwrap),
  ].filter(Boolean);
  const unknown =
    'bubblewrap needs user namespaces. Look for a rule that forbids them, as in SELinux or a systemd unit.';
  return advice.join('\n') || unknown;
}
