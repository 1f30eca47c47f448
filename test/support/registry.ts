import { execFileSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { put, serve } from '../host/support.ts';
import { scratchFolder } from './scratch.ts';

export const REGISTRY_TOKEN = 'reg1stry-s3cret';
const ACCEPTED = [`Bearer ${REGISTRY_TOKEN}`, `Basic ${btoa(`ada:${REGISTRY_TOKEN}`)}`, REGISTRY_TOKEN];

function archive(kind: 'tgz' | 'zip', files: Record<string, string>) {
  const cwd = scratchFolder();
  for (const [name, text] of Object.entries(files)) put(join(cwd, name), text);
  const zip = 'import sys, zipfile\nwith zipfile.ZipFile("out", "w") as z:\n  for name in sys.argv[1:]: z.write(name)';
  if (kind === 'zip') execFileSync('python3', ['-c', zip, ...Object.keys(files)], { cwd });
  else execFileSync('tar', ['-czf', 'out', ...Object.keys(files)], { cwd });
  return readFileSync(join(cwd, 'out'));
}

/** A package `inner` for each tool, by the paths of that tool's protocol. */
function packagesAt(origin: string): Record<string, string | Buffer> {
  const npm = { name: '@corp/inner', version: '1.0.0' };
  const tarball = archive('tgz', {
    'package/package.json': JSON.stringify(npm),
    'package/index.js': 'module.exports = "private npm";',
  });
  const shasum = createHash('sha1').update(tarball).digest('hex');
  const release = { ...npm, dist: { shasum, tarball: `${origin}/npm/@corp/inner/-/inner-1.0.0.tgz` } };
  const wheel = 'inner-1.0-py3-none-any.whl';
  const crate = archive('tgz', {
    'inner-1.0.0/Cargo.toml': '[package]\nname = "inner"\nversion = "1.0.0"',
    'inner-1.0.0/src/lib.rs': '',
  });
  const cksum = createHash('sha256').update(crate).digest('hex');
  return {
    '/npm/@corp/inner': JSON.stringify({ ...npm, 'dist-tags': { latest: '1.0.0' }, versions: { '1.0.0': release } }),
    '/npm/@corp/inner/-/inner-1.0.0.tgz': tarball,
    '/pypi/simple/inner/': `<!DOCTYPE html><a href="../../packages/${wheel}">${wheel}</a>`,
    [`/pypi/packages/${wheel}`]: archive('zip', {
      'inner.py': 'NAME = "private Python"',
      'inner-1.0.dist-info/METADATA': 'Metadata-Version: 2.1\nName: inner\nVersion: 1.0\n',
      'inner-1.0.dist-info/WHEEL': 'Wheel-Version: 1.0\nRoot-Is-Purelib: true\nTag: py3-none-any\n',
      'inner-1.0.dist-info/RECORD': '',
    }),
    '/go/corp.test/inner/@v/v1.0.0.info': '{"Version":"v1.0.0"}',
    '/go/corp.test/inner/@v/v1.0.0.mod': 'module corp.test/inner\n',
    '/go/corp.test/inner/@v/v1.0.0.zip': archive('zip', {
      'corp.test/inner@v1.0.0/go.mod': 'module corp.test/inner\n',
    }),
    '/cargo/index/config.json': JSON.stringify({ dl: `${origin}/cargo/crates`, 'auth-required': true }),
    '/cargo/index/in/ne/inner': JSON.stringify({
      name: 'inner',
      vers: '1.0.0',
      deps: [],
      cksum,
      features: {},
      yanked: false,
    }),
    '/cargo/crates/inner/1.0.0/download': crate,
    '/maven/corp/inner/1/inner-1.pom':
      '<project><modelVersion>4.0.0</modelVersion><groupId>corp</groupId><artifactId>inner</artifactId><version>1</version><packaging>pom</packaging></project>',
  };
}

/** A registry that serves nothing without a login, and that is known to its users as `origin`. Needs `python3`. */
export async function startRegistry(origin: string) {
  const packages = packagesAt(origin);
  return serve((request, response) => {
    if (!ACCEPTED.includes(request.headers.authorization ?? '')) return void response.writeHead(401).end();
    const path = decodeURIComponent(request.url!);
    const type = path.endsWith('/') ? 'text/html' : 'application/octet-stream';
    response.writeHead(packages[path] ? 200 : 404, { 'content-type': type }).end(packages[path]);
  });
}
