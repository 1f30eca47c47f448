import type { Mirror } from './mirror.ts';

/** Where a commit leaves the base branch. Only maintainers wrote it, so it may name what Swell fetches. */
export interface Base {
  commit: string;
  /** False where the two share no history, and `commit` is the branch's newest. */
  isAncestor: boolean;
  /** A branch's name, or `HEAD`. */
  branch: string;
  /** When the branch was last fetched. Tags are listed again after each fetch. */
  fetchedAt: number;
}

export interface BaseRefs {
  /** Object ids by the ref's full name. */
  refs: Map<string, string>;
  /** The ids of the annotated tags among them. */
  tagObjects: string[];
}

interface Question {
  commit: string;
  branch: string;
  /** A commit of the branch that another runner saw, which may be newer than this mirror's. */
  seen: string | undefined;
  /** Fetch the branch again if the commit could lie on a part of it that this mirror has not seen. */
  exact: boolean;
}

/** Null where the branch does not exist. */
export async function findBase(mirror: Mirror, { commit, branch, seen, exact }: Question): Promise<Base | null> {
  const source = branch === 'HEAD' ? branch : `refs/heads/${branch}`;
  let tip = await mirror.transport.lastFetch(source);
  if (!tip || (exact && tip.commit !== commit && commit !== seen)) {
    // What was fetched before serves while the remote is out of reach.
    await mirror.fetchBranch(branch).catch((error: unknown) => (tip ? null : Promise.reject(error)));
    tip = await mirror.transport.lastFetch(source);
  }
  if (!tip) return null;

  const forkPoint = async (other: string): Promise<string | null> =>
    other === commit
      ? commit
      : mirror.remember(['fork', commit, other], [commit, other], () => mirror.mergeBase(commit, other));
  let fork = await forkPoint(tip.commit);
  if (seen && seen !== tip.commit && fork === tip.commit && fork !== commit) {
    // A rewritten branch may have lost that commit.
    const other = await forkPoint(seen).catch(() => null);
    if (other && (await mirror.isAncestor(fork, other))) fork = other;
  }
  return { commit: fork ?? tip.commit, isAncestor: fork !== null, branch, fetchedAt: tip.at };
}

/** The refs of a clone that was made when `commit` was the branch's newest, so that none leads to later history. */
export function loadBaseRefs(mirror: Mirror, { commit, branch, fetchedAt }: Base): Promise<BaseRefs> {
  return mirror.remember(['refs', commit, branch, `${fetchedAt}`], [commit], async () => {
    const listing = await mirror.transport.listRefs();
    const candidates = [...listing.refs].filter(([name]) => name.startsWith('refs/tags/'));
    const ancestors = await keepAncestors(mirror, commit, [...new Set(candidates.map(([, ref]) => ref.commit))]);
    const kept = candidates.filter(([, ref]) => ancestors.has(ref.commit));

    const tagObjects = kept.filter(([, ref]) => ref.id !== ref.commit).map(([, ref]) => ref.id);
    await fetchMissing(mirror, tagObjects);

    const refs = new Map(kept.map(([name, { id }]) => [name, id]));
    const setBranch = (name: string, id: string): void =>
      void refs.set(`refs/heads/${name}`, id).set(`refs/remotes/origin/${name}`, id);
    const name = branch === 'HEAD' ? listing.head : branch;
    // A local repository may be on a topic branch, whose checks still compare with the main one.
    for (const main of ['main', 'master'].filter((one) => one !== name)) {
      const tip = listing.refs.get(`refs/heads/${main}`) ?? listing.refs.get(`refs/remotes/origin/${main}`);
      if (!tip) continue;
      await fetchMissing(mirror, [tip.id]);
      const fork = await mirror.mergeBase(commit, tip.id);
      if (fork) setBranch(main, fork);
    }
    if (name) setBranch(name, commit);
    refs.set('refs/remotes/origin/HEAD', commit);
    return { refs, tagObjects };
  });
}

async function fetchMissing(mirror: Mirror, ids: string[]): Promise<void> {
  const present = await objectTypes(mirror, ids);
  const missing = ids.filter((id) => !present.has(id));
  if (missing.length > 0) await mirror.inTurn('fetch', () => mirror.transport.fetchObjects(missing));
}

async function keepAncestors(mirror: Mirror, commit: string, ids: string[]): Promise<Set<string>> {
  const others = ids.filter((id) => id !== commit);
  const types = await objectTypes(mirror, others);
  const commits = others.filter((id) => types.get(id) === 'commit');
  if (commits.length === 0) return new Set([commit]);
  const output = await mirror.git(['rev-list', '--stdin'], { input: `${commits.join('\n')}\n^${commit}\n` });
  const later = new Set(output.toString().split('\n'));
  return new Set([commit, ...commits.filter((id) => !later.has(id))]);
}

/** Leaves out the objects that the mirror lacks. */
async function objectTypes(mirror: Mirror, ids: string[]): Promise<Map<string, string>> {
  if (ids.length === 0) return new Map();
  const output = await mirror.git(['cat-file', '--batch-check'], { input: `${ids.join('\n')}\n` });
  return new Map([...output.toString().matchAll(/^(\w+) (\w+) \d+$/gm)].map(([, id = '', type = '']) => [id, type]));
}
