import { join } from 'node:path';
import { emailOf, git, inScratchFolder, isAncestor, NO_COMMIT, readCommits, resolve, tryGit } from '../state/git.ts';
import { brokenRules, moveRef, workflowRefusal } from '../state/refs.ts';
import { found, Refusal } from '../state/refusal.ts';
import type { Json, Repo } from '../state/world.ts';
import { type Call, created, type Routes } from './call.ts';

function existing(repo: Repo, sha: string, type: string) {
  const object = /^[0-9a-f]{40}$/.test(sha) && resolve(repo, sha, type);
  if (!object) throw new Refusal(422, `${sha} is not a valid ${type}`);
  return object;
}

const writeObject = (repo: Repo, type: string, input: string | Buffer) =>
  git(repo, ['hash-object', '-w', '-t', type, '--stdin'], { input });

function listTree(repo: Repo, sha: string, ...flags: string[]) {
  const lines = git(repo, ['ls-tree', '-z', ...flags, sha]).split('\0');
  return lines.filter(Boolean).map((line) => {
    const [, mode, type, object, path] = /^(\d+) (\w+) (\w+)\t(.*)$/s.exec(line)!;
    return { mode, type, sha: object, path };
  });
}

const treeJson = (repo: Repo, sha: string, ...flags: string[]) => ({
  sha,
  tree: listTree(repo, sha, ...flags),
  truncated: false,
});

function indexEntries(repo: Repo, base: string | undefined, { path, mode, sha, content }: Json) {
  if (sha === null) {
    if (!base || tryGit(repo, ['rev-parse', '--verify', `${base}:${path}`]) === null) {
      throw new Refusal(422, 'GitRPC::BadObjectState');
    }
    return [`0 ${NO_COMMIT}\t${path}`];
  }
  if (!mode || (sha === undefined) === (content === undefined)) {
    throw new Refusal(422, 'Must supply tree.mode, and either tree.sha or tree.content.');
  }
  if (mode === '040000') {
    return listTree(repo, existing(repo, sha, 'tree'), '-r').map(
      (file) => `${file.mode} ${file.sha}\t${path}/${file.path}`,
    );
  }
  if (mode === '160000') return [`${mode} ${sha}\t${path}`];
  return [`${mode} ${sha ? existing(repo, sha, 'blob') : writeObject(repo, 'blob', content)}\t${path}`];
}

function createTree({ repo, body }: Call) {
  const base = body.base_tree && existing(repo, body.base_tree, 'tree');
  if (body.tree.length === 0) throw new Refusal(422, 'Invalid tree info');
  const entries = body.tree.flatMap((entry: Json) => indexEntries(repo, base, entry));
  return inScratchFolder(repo, (folder) => {
    const env = { GIT_INDEX_FILE: join(folder, 'index') };
    git(repo, ['read-tree', base ?? '--empty'], { env });
    git(repo, ['update-index', '-z', '--index-info'], { env, input: `${entries.join('\0')}\0` });
    return created(treeJson(repo, git(repo, ['write-tree'], { env })));
  });
}

export function commitJson(repo: Repo, sha: string) {
  const { tree, parents, author, committer, message, verified } = readCommits(repo, '-1', sha)[0]!;
  return {
    sha,
    tree: { sha: tree },
    parents: parents.map((parent) => ({ sha: parent })),
    author,
    committer,
    message,
    verification: { verified, reason: verified ? 'valid' : 'unsigned' },
  };
}

function createCommit({ repo, token, by, body }: Call) {
  const verified = token.installation && !body.author && !body.committer && !body.signature;
  const author = body.author ?? { name: by.login, email: emailOf(by) };
  const committer = verified ? { name: 'GitHub', email: 'noreply@github.com' } : (body.committer ?? author);
  const identity = ({ name, email, date }: Json) =>
    `${name} <${email}> ${Math.floor((date ? Date.parse(date) : Date.now()) / 1000)} +0000`;
  const headers = [
    `tree ${existing(repo, body.tree, 'tree')}`,
    ...(body.parents ?? []).map((parent: string) => `parent ${existing(repo, parent, 'commit')}`),
    `author ${identity(author)}`,
    `committer ${identity(committer)}`,
    ...(verified ? ['gpgsig -----BEGIN PGP SIGNATURE-----\n \n stand-in\n -----END PGP SIGNATURE-----'] : []),
  ];
  const sha = writeObject(repo, 'commit', `${headers.join('\n')}\n\n${body.message}`);
  if (verified) repo.verifiedCommits.add(sha);
  return created(commitJson(repo, sha));
}

const refTarget = (repo: Repo, ref: string) => tryGit(repo, ['show-ref', '--verify', '--hash', ref]);
const refJson = (ref: string, sha: string) => ({ ref, object: { type: 'commit', sha } });

function writeRef({ world, repo, token, by }: Call, ref: string, sha: string) {
  const rules = brokenRules(repo, ref, sha);
  if (rules.length > 0) throw new Refusal(422, `Repository rule violations found\n\n${rules.join('\n\n')}\n\n`);
  if (sha !== NO_COMMIT && token.installation && !token.permissions.workflows) {
    const changed = git(repo, [
      'log',
      '-c',
      '--format=',
      '--name-only',
      sha,
      '--not',
      '--branches',
      '--',
      '.github/workflows',
    ]);
    if (changed) throw new Refusal(403, workflowRefusal(changed.trim().split('\n')[0]!));
  }
  moveRef(world, repo, ref, sha, by);
  return refJson(ref, sha);
}

function createRef(call: Call) {
  const { ref, sha } = call.body;
  if (!/^refs\/.+\/./.test(ref) || tryGit(call.repo, ['check-ref-format', ref]) === null) {
    throw new Refusal(422, `${ref} is not a valid ref name.`);
  }
  if (refTarget(call.repo, ref)) throw new Refusal(422, 'Reference already exists');
  return created(writeRef(call, ref, existing(call.repo, sha, 'commit')));
}

function existingRef({ repo, params }: Call) {
  const ref = `refs/${params.ref}`;
  const sha = refTarget(repo, ref);
  if (!sha) throw new Refusal(422, 'Reference does not exist');
  return { ref, sha };
}

function updateRef(call: Call) {
  const { ref, sha: before } = existingRef(call);
  const after = existing(call.repo, call.body.sha, 'commit');
  if (!call.body.force && !isAncestor(call.repo, before, after)) throw new Refusal(422, 'Update is not a fast forward');
  return writeRef(call, ref, after);
}

export const gitDataRoutes: Routes = {
  'git/create-blob': [
    'contents:write',
    ({ repo, body }) => {
      const bytes = Buffer.from(body.content, body.encoding === 'base64' ? 'base64' : 'utf8');
      return created({ sha: writeObject(repo, 'blob', bytes) });
    },
  ],
  'git/create-tree': ['contents:write', createTree],
  'git/get-tree': [
    'contents:read',
    ({ repo, params, query }) =>
      treeJson(repo, found(resolve(repo, params.tree_sha, 'tree')), ...(query.recursive ? ['-r', '-t'] : [])),
  ],
  'git/create-commit': ['contents:write', createCommit],
  'git/get-commit': ['contents:read', ({ repo, params }) => commitJson(repo, found(resolve(repo, params.commit_sha)))],
  'git/get-ref': [
    'contents:read',
    ({ repo, params }) => refJson(`refs/${params.ref}`, found(refTarget(repo, `refs/${params.ref}`))),
  ],
  'git/list-matching-refs': [
    'contents:read',
    ({ repo, params }) => {
      const refs = git(repo, ['for-each-ref', '--format=%(refname) %(objectname)']).split('\n').filter(Boolean);
      if (refs.length === 0) throw new Refusal(409, 'Git Repository is empty.');
      return refs
        .filter((line) => line.startsWith(`refs/${params.ref}`))
        .map((line) => refJson(...(line.split(' ') as [string, string])));
    },
  ],
  'git/create-ref': ['contents:write', createRef],
  'git/update-ref': ['contents:write', updateRef],
  'git/delete-ref': ['contents:write', (call) => void writeRef(call, existingRef(call).ref, NO_COMMIT)],
};
