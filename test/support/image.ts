import { execFileSync } from 'node:child_process';
import { cpSync, mkdirSync, realpathSync, symlinkSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { findProgram } from './needs.ts';

export const IMAGE = 'localhost/acme/dev:1';
const PROGRAMS = 'bash cat chmod curl date env find grep head id ln ls mkdir mv rm sed sh sleep tail timeout touch';
/** Claude Code needs these besides. */
const C_LIBRARY = ['librt.so.1', 'libpthread.so.0', 'libdl.so.2', 'libm.so.6'];

function put(path: string, text: string, mode = 0o644) {
  mkdirSync(dirname(path), { recursive: true });
  writeFileSync(path, text, { mode });
  return path;
}

/**
 * Imports a small image, made of this machine's programs, into a new Podman storage in `storage`. It has a program
 * `only-here`, and neither Node nor socat. Gives the variables that lead to that storage, and Podman with them.
 */
export function importImage(storage: string, home = storage) {
  const root = join(storage, 'files');
  const programs = PROGRAMS.split(' ').map((name) => [name, realpathSync(findProgram(name)!)] as const);
  const listing = execFileSync(
    'ldd',
    programs.map(([, path]) => path),
    { encoding: 'utf8' },
  );
  const libraries = [...new Set(listing.match(/\/\S+(?= \(0x)/g))];
  const libc = libraries.find((path) => path.endsWith('/libc.so.6'))!;
  for (const path of [...libraries, ...C_LIBRARY.map((name) => join(libc, '..', name))]) {
    cpSync(realpathSync(path), join(root, path));
  }
  for (const [name, path] of programs) cpSync(path, join(root, 'usr/bin', name));
  symlinkSync('usr/bin', join(root, 'bin'));
  symlinkSync(home, join(root, 'link-to-home'));
  mkdirSync(join(root, 'tmp'));
  put(join(root, 'opt/acme/only-here'), '#!/bin/sh\necho "in the $FLAVOUR image"\n', 0o755);
  put(join(root, 'etc/passwd'), 'root:x:0:0::/root:/bin/bash\nnobody:x:65534:65534::/:/bin/bash\n');

  const places = `graphroot = "${storage}/root"\nrootless_storage_path = "${storage}/root"\nrunroot = "${storage}/run"`;
  const env = {
    CONTAINERS_STORAGE_CONF: put(join(storage, 'storage.conf'), `[storage]\ndriver = "vfs"\n${places}\n`),
    CONTAINERS_CONF: put(
      join(storage, 'containers.conf'),
      `[engine]\nevents_logger = "none"\ntmp_dir = "${storage}/tmp"\n`,
    ),
    // No name that a test gives may lead to a real registry.
    CONTAINERS_REGISTRIES_CONF: put(
      join(storage, 'registries.conf'),
      '[[registry]]\nlocation = "localhost"\nblocked = true\n',
    ),
  };
  const podman = (...args: string[]) =>
    execFileSync('podman', args, {
      env: { ...env, HOME: home, PATH: process.env.PATH },
      encoding: 'utf8',
      stdio: 'pipe',
    });
  execFileSync('tar', ['-cf', join(storage, 'image.tar'), '-C', root, '.']);
  podman(
    'import',
    '--change=ENV PATH=/opt/acme:/usr/bin',
    '--change=ENV FLAVOUR=acme',
    join(storage, 'image.tar'),
    IMAGE,
  );
  return { env, podman };
}
