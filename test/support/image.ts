import { execFileSync } from 'node:child_process';
import { existsSync, mkdirSync, readdirSync, realpathSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { findProgram } from './needs.ts';

export const IMAGE = 'localhost/acme/dev:1';
export const POSTGRES_IMAGE = 'localhost/acme/postgres:1';
const PROGRAMS =
  'bash cat chmod curl date dirname env find grep head id ln ls mkdir mv rm sed sh sleep tail timeout touch';
/** Claude Code needs these besides. */
const C_LIBRARY = ['librt.so.1', 'libpthread.so.0', 'libdl.so.2', 'libm.so.6'];
const UNNEEDED = ['bitcode', 'llvmjit*', '*.a', 'man', 'docs', 'test', 'tests'];

/** Like the official image's: it makes a cluster from its variables, and then runs its arguments. */
const POSTGRES_ENTRYPOINT = `#!/bin/sh -e
test -n "$POSTGRES_PASSWORD" || { echo 'POSTGRES_PASSWORD is not set' >&2; exit 1; }
echo "$POSTGRES_PASSWORD" >/etc/password
initdb --no-sync --pwfile=/etc/password --auth-host=scram-sha-256
exec "$@"
`;

interface Recipe {
  /** Of this machine, for /usr/bin. */
  programs: string[];
  /** Of this machine, at the same paths. */
  folders?: string[];
  /** Each is executable. */
  files?: Record<string, string>;
  links?: Record<string, string>;
  /** Lines of a Dockerfile. */
  changes: string[];
}

function put(path: string, text: string, mode = 0o644) {
  mkdirSync(dirname(path), { recursive: true });
  writeFileSync(path, text, { mode });
  return path;
}

function librariesOf(binaries: string[]) {
  const listing = execFileSync('sh', ['-c', 'ldd "$@" 2>/dev/null; :', 'sh', ...binaries], { encoding: 'utf8' });
  const libraries = [...new Set(listing.match(/\/\S+(?= \(0x)/g))];
  const libc = libraries.find((path) => path.endsWith('/libc.so.6'))!;
  return [...libraries, ...C_LIBRARY.map((name) => join(libc, '..', name))];
}

function pack({ programs, folders = [], files = {}, links = {} }: Recipe, root: string) {
  const binaries = [...PROGRAMS.split(' '), ...programs].map((name) => (name[0] === '/' ? name : findProgram(name)!));
  const modules = folders.flatMap((folder) =>
    readdirSync(folder, { recursive: true, encoding: 'utf8' })
      .filter((name) => /^bin\/|\.so$/.test(name) && !name.includes('llvm'))
      .map((name) => join(folder, name)),
  );
  for (const folder of ['usr/bin', 'tmp', 'var/lib/postgresql', 'run/postgresql']) {
    mkdirSync(join(root, folder), { recursive: true });
  }
  execFileSync('cp', ['-L', ...binaries, join(root, 'usr/bin')]);
  put(
    join(root, 'etc/passwd'),
    'root:x:0:0::/root:/bin/bash\npostgres:x:999:998::/:/bin/bash\nnobody:x:65534:65534::/:/bin/bash\n',
  );
  for (const [path, text] of Object.entries(files)) put(join(root, path), text, 0o755);
  for (const [path, target] of Object.entries({ bin: 'usr/bin', 'var/run': '/run', ...links })) {
    symlinkSync(target, join(root, path));
  }
  const archive = `${root}.tar`;
  const ofMachine = [...new Set([...librariesOf([...binaries, ...modules]), ...folders])].map((path) => path.slice(1));
  execFileSync('tar', ['-cf', archive, '-C', root, '.']);
  const excluded = UNNEEDED.map((name) => `--exclude=${name}`);
  execFileSync(
    'tar',
    [
      '-rf',
      archive,
      '--dereference',
      '--hard-dereference',
      '--ignore-failed-read',
      ...excluded,
      '-C',
      '/',
      ...ofMachine,
    ],
    { stdio: 'pipe' },
  );
  return archive;
}

/** A new Podman storage in `storage`. Gives the variables that lead to it, Podman with them, and a way to fill it. */
export function imageStorage(storage: string, home = storage) {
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
  const add = (name: string, recipe: Recipe) => {
    const archive = pack(recipe, join(storage, 'files'));
    podman('import', ...recipe.changes.map((line) => `--change=${line}`), archive, name);
    for (const path of [archive, join(storage, 'files')]) rmSync(path, { recursive: true });
  };
  return { env, podman, add };
}

/** It has a program `only-here`, and neither Node nor socat. */
export function smallImage(home = '/root'): Recipe {
  return {
    programs: [],
    files: { 'opt/acme/only-here': '#!/bin/sh\necho "in the $FLAVOUR image"\n' },
    links: { 'link-to-home': home },
    changes: ['ENV PATH=/opt/acme:/usr/bin', 'ENV FLAVOUR=acme'],
  };
}

function postgresBin() {
  return dirname(realpathSync(findProgram('initdb')!));
}

/** The small image with Node, npm, Debian's Python with pip, and psql. */
export function developersImage(): Recipe {
  const small = smallImage();
  const npm = join(realpathSync(findProgram('npm')!), '../..');
  const python = realpathSync('/usr/bin/python3').replace('/bin/', '/lib/');
  return {
    ...small,
    programs: [process.execPath, '/usr/bin/python3', join(postgresBin(), 'psql')],
    folders: [npm, python, '/usr/lib/python3/dist-packages/pip'].filter((path) => existsSync(path)),
    links: { 'usr/bin/npm': join(npm, 'bin/npm-cli.js') },
  };
}

export function postgresImage(): Recipe {
  const installation = dirname(postgresBin());
  return {
    programs: [],
    folders: [installation, installation.replace('/lib/', '/share/'), '/usr/share/zoneinfo/Etc'],
    files: { 'usr/bin/entrypoint': POSTGRES_ENTRYPOINT },
    changes: [
      `ENV PATH=${postgresBin()}:/usr/bin`,
      'ENV PGDATA=/var/lib/postgresql/data',
      'USER postgres',
      'ENTRYPOINT ["entrypoint"]',
      'CMD ["postgres", "-c", "fsync=off"]',
    ],
  };
}

/** A storage with the small image, which is made of this machine's programs. */
export function importImage(storage: string, home = storage) {
  const made = imageStorage(storage, home);
  made.add(IMAGE, smallImage(home));
  return made;
}
