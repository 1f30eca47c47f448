import { clip } from '../render/text.ts';
import { type Api, FULL_PAGE, findOrCreate } from './client.ts';
import { marked, markerFor, markerOf } from './once-marker.ts';

const LONGEST_TITLE = 256;
const LONGEST_LABEL = 50;
const LONGEST_BODY = 65_000;

export interface NewIssue {
  title: string;
  body: string;
  labels: string[];
  /** One key is filed once, also after a crash or a lost answer. */
  key: string;
}

export interface FiledIssue {
  number: number;
  url: string;
}

async function listFiled(api: Api): Promise<Map<string | undefined, FiledIssue>> {
  const { octokit, repo } = api;
  const creator = await api.login();
  const rows = await octokit.paginate(octokit.rest.issues.listForRepo, {
    ...repo,
    ...FULL_PAGE,
    creator,
    state: 'all',
  });
  const own = rows.filter((row) => !row.pull_request && row.user?.login === creator);
  return new Map(own.map((row) => [markerOf(row.body), { number: row.number, url: row.html_url }]));
}

/** Gives a function that files issues. It lists those of earlier runs once, however many it is handed. */
export function issueFiler(api: Api): (issue: NewIssue) => Promise<FiledIssue> {
  let filed: Map<string | undefined, FiledIssue> | null = null;
  return ({ title, body, labels, key }) =>
    findOrCreate(
      async () => {
        filed ??= await listFiled(api);
        return filed.get(markerFor(key));
      },
      async () => {
        // Until GitHub has answered, the list may be out of date.
        const known = filed;
        filed = null;
        const { data } = await api.octokit.rest.issues.create({
          ...api.repo,
          title: clip(title, LONGEST_TITLE),
          body: marked(clip(body, LONGEST_BODY), key),
          labels: labels.filter((label) => label.length <= LONGEST_LABEL),
        });
        const created = { number: data.number, url: data.html_url };
        filed = known?.set(markerFor(key), created) ?? null;
        return created;
      },
    );
}
