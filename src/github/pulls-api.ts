import type { RestEndpointMethodTypes } from '@octokit/rest';
import { InputError, TransientError } from '../../schemas/errors.ts';
import type { PullRequest } from '../../schemas/issue.ts';
import { type Api, findOrCreate } from './client.ts';
import { type HistoryEvent, listEvents } from './issues-api.ts';
import { hasStatus, isGraphQlError, unlessGone } from './refusals.ts';

type Pulls = RestEndpointMethodTypes['pulls'];
const BASE_EVENTS = ['base_ref_changed', 'automatic_base_change_succeeded'];
const DRAFT_EVENTS = ['convert_to_draft', 'ready_for_review'];

type Row = Pulls['get']['response']['data'] | Pulls['list']['response']['data'][number];

interface WantedPull {
  branch: string;
  base: string;
  title: string;
  body: string;
  draft: boolean;
  /** It opens as a draft in any case, and only a person marks it as ready. */
  staysDraft?: boolean;
  /** The number of the pull request that the issue had before. */
  known: number | null;
}

export interface PullDetails extends PullRequest {
  nodeId: string;
  title: string;
  updatedAt: string;
  body: string;
  draft: boolean;
  branch: string;
  head: string;
  target: string;
  fromFork: boolean;
  /** Null until it is merged. */
  mergeCommit: string | null;
}

function detailsOf(row: Row): PullDetails {
  return {
    number: row.number,
    url: row.html_url,
    state: row.merged_at ? 'merged' : row.state === 'open' ? 'open' : 'closed',
    nodeId: row.node_id,
    title: row.title,
    updatedAt: row.updated_at,
    body: row.body ?? '',
    draft: row.draft ?? false,
    branch: row.head.ref,
    head: row.head.sha,
    target: row.base.ref,
    mergeCommit: row.merged_at ? row.merge_commit_sha : null,
    // A fork that was deleted leaves no repository.
    fromFork: row.head.repo?.id !== row.base.repo.id,
  };
}

export async function readPull({ octokit, repo }: Api, number: number): Promise<PullDetails | null> {
  const reply = await unlessGone(octokit.rest.pulls.get({ ...repo, pull_number: number }));
  return reply && detailsOf(reply.data);
}

export async function editPullBody({ octokit, repo }: Api, number: number, body: string): Promise<void> {
  await octokit.rest.pulls.update({ ...repo, pull_number: number, body });
}

/** Null for a branch that is not there. */
export async function fetchBranchHead({ octokit, repo }: Api, branch: string): Promise<string | null> {
  return (await unlessGone(octokit.rest.git.getRef({ ...repo, ref: `heads/${branch}` })))?.data.object.sha ?? null;
}

export async function fetchCommitTime({ octokit, repo }: Api, commit_sha: string): Promise<number> {
  return Date.parse((await octokit.rest.git.getCommit({ ...repo, commit_sha })).data.committer.date);
}

/** The last of these events in the pull request's history, if it is someone else's doing. Then it stands. */
async function findChangeByOthers(api: Api, number: number, events: string[]): Promise<HistoryEvent | null> {
  const last = (await listEvents(api, number)).findLast(({ event }) => events.includes(event));
  return last && !last.event.startsWith('automatic_') && last.actor.login !== (await api.login()) ? last : null;
}

/** Null where Swell or GitHub itself chose the present base. */
export function findBaseChange(api: Api, number: number): Promise<HistoryEvent | null> {
  return findChangeByOthers(api, number, BASE_EVENTS);
}

export async function retitlePull(api: Api, { number, title: now }: PullDetails, title: string): Promise<void> {
  if (now === title || (await findChangeByOthers(api, number, ['renamed']))) return;
  await api.octokit.rest.pulls.update({ ...api.repo, pull_number: number, title });
}

export async function retargetPull(api: Api, { number, state, target }: PullDetails, base: string): Promise<void> {
  if (state !== 'open' || target === base || (await findBaseChange(api, number))) return;
  await api.octokit.rest.pulls.update({ ...api.repo, pull_number: number, base });
}

/** GitHub closes a pull request whose base is deleted, and lets nobody reopen it. */
export async function hasLostBase(api: Api, { state, target }: PullDetails): Promise<boolean> {
  return state === 'closed' && (await fetchBranchHead(api, target)) === null;
}

/** A commit that GitHub no longer has, as after its branch was deleted, is in no history. */
export async function containsCommit({ octokit, repo }: Api, head: string, commit: string): Promise<boolean> {
  const range = { ...repo, basehead: `${commit}...${head}`, per_page: 1 };
  return (await unlessGone(octokit.rest.repos.compareCommitsWithBasehead(range)))?.data.behind_by === 0;
}

/** A name with a slash is a team. */
export async function requestReview({ octokit, repo }: Api, number: number, name: string): Promise<void> {
  const [login = '', team] = name.replace(/^@/, '').split('/');
  const who = team ? { team_reviewers: [team] } : { reviewers: [login] };
  await octokit.rest.pulls.requestReviewers({ ...repo, pull_number: number, ...who });
}

export async function findOpenPull({ octokit, repo }: Api, branch: string): Promise<PullDetails | undefined> {
  const { data } = await octokit.rest.pulls.list({ ...repo, head: `${repo.owner}:${branch}`, state: 'open' });
  return data.map(detailsOf).find((pull) => pull.branch === branch && !pull.fromFork);
}

async function createPull(api: Api, wanted: WantedPull): Promise<PullDetails> {
  const { branch, base, title, body } = wanted;
  const draft = wanted.draft || wanted.staysDraft === true;
  try {
    return detailsOf(
      (await api.octokit.rest.pulls.create({ ...api.repo, head: branch, base, title, body, draft })).data,
    );
  } catch (error) {
    if (!hasStatus(error, 422)) throw error;
    if (/already exists/i.test(error.message)) throw new TransientError('GitHub does not list the pull request yet.');
    // Some plans have no drafts. The body still says what is missing.
    if (draft && /draft/i.test(error.message)) return createPull(api, { ...wanted, draft: false, staysDraft: false });
    throw error;
  }
}

async function setDraft({ octokit }: Api, pull: PullDetails, draft: boolean): Promise<void> {
  const mutation = draft ? 'convertPullRequestToDraft' : 'markPullRequestReadyForReview';
  try {
    await octokit.graphql(`mutation($id: ID!) { ${mutation}(input: { pullRequestId: $id }) { clientMutationId } }`, {
      id: pull.nodeId,
    });
  } catch (error) {
    if (!isGraphQlError(error)) throw error;
    if (draft) return;
    throw new InputError(
      `Mark #${pull.number} as ready for review, then retry: GitHub did not let Swell. ${error.message}`,
    );
  }
}

/** The title and body are those of a new pull request. One that exists keeps its own, and all that a person set. */
export async function ensurePull(api: Api, wanted: WantedPull): Promise<PullRequest> {
  const known = wanted.known === null ? null : await readPull(api, wanted.known);
  let created = false;
  const pull =
    known && !(await hasLostBase(api, known))
      ? known
      : await findOrCreate(
          () => findOpenPull(api, wanted.branch),
          () => {
            created = true;
            return createPull(api, wanted);
          },
        );
  if (pull.state === 'open' && !created) {
    await retargetPull(api, pull, wanted.base);
    const differs = pull.draft !== wanted.draft && (wanted.draft || !wanted.staysDraft);
    if (differs && !(await findChangeByOthers(api, pull.number, DRAFT_EVENTS))) await setDraft(api, pull, wanted.draft);
  }
  return { number: pull.number, url: pull.url, state: pull.state };
}
