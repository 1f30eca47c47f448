import { execFileSync } from 'node:child_process';
import { expect, test } from 'vitest';
import { installAdvice, namespaceAdvice, type System } from '../../src/host/sandbox/advice.ts';

function system(families: string[], settings: Record<string, string> = {}, more: Partial<System> = {}): System {
  return { families, isRoot: false, inContainer: false, sysctl: (name) => settings[name] ?? '', ...more };
}
const RESTRICTED = { 'kernel.apparmor_restrict_unprivileged_userns': '1' };

test.for<[System, string]>([
  [system(['debian']), 'Run:\n  sudo apt-get install bubblewrap socat'],
  [system(['rocky', 'rhel']), 'Run:\n  sudo dnf install bubblewrap socat'],
  [system(['alpine'], {}, { isRoot: true }), 'Run:\n  apk add bubblewrap socat'],
  [system(['nixos']), "Install them with this system's package manager."],
])('missing packages get the command of the system: %#', ([given, advice]) => {
  expect(installAdvice(given, ['bubblewrap', 'socat'])).toBe(advice);
});

test("Ubuntu's restriction gets a profile for bubblewrap alone, also before it is installed", () => {
  const ubuntu = system(['ubuntu', 'debian'], RESTRICTED);
  const advice = namespaceAdvice(ubuntu, '/usr/bin/bwrap');
  const [, write, load] = advice.split('\n');
  expect(execFileSync('sh', ['-c', write!.split(' | sudo tee ')[0]!], { encoding: 'utf8' })).toBe(
    'abi <abi/4.0>,\ninclude <tunables/global>\nprofile swell-bwrap /usr/bin/bwrap flags=(unconfined) {\n  userns,\n}\n',
  );
  expect(load).toBe('  sudo apparmor_parser -r /etc/apparmor.d/swell-bwrap');
  expect(installAdvice(ubuntu, ['bubblewrap'])).toContain(advice);
});

test("a kernel's switch is named only where it is off, and a container is told of its options", () => {
  const settings = { 'user.max_user_namespaces': '0', 'kernel.unprivileged_userns_clone': '1' };
  expect(namespaceAdvice(system(['rhel'], settings), 'bwrap')).toContain("' user.max_user_namespaces=16384 | sudo tee");
  const contained = namespaceAdvice(system(['debian'], RESTRICTED, { inContainer: true }), 'bwrap');
  expect(contained).toContain('--security-opt seccomp=unconfined');
  expect(contained).not.toContain('apparmor_parser');
});
