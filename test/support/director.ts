import { stringify } from 'yaml';
import type { Repository } from './github/index.ts';
import { answer, approve, bash, done, type Handler, planOf } from './model/index.ts';
import type { Story } from './story.ts';

/** What the model does for one issue, by role. */
export type Cast = Record<string, Handler>;

const UNDERSTUDIES: Cast = { compare: () => answer({ conflicts: [] }), review: approve };

interface Scene {
  title?: string;
  body?: string;
  label?: string | null;
  by?: string;
  /** Short for a planner that gives these tasks. */
  tasks?: Parameters<typeof planOf>[0];
  cast?: Cast;
}

/** A project in shell, since starting `sh` costs next to nothing. */
export function shellProject(config: object = {}) {
  return {
    '.github/swell.yml': stringify({ checks: { test: 'sh run-tests.sh' }, ...config }),
    'run-tests.sh': 'for file in test/*.test.sh; do sh -e "$file" || exit 1; done\n',
    'src/sum.sh': 'sum() { echo $(($1 + $2)); }\n',
    'test/sum.test.sh': '. ./src/sum.sh\ntest "$(sum 2 3)" = 5\n',
    'list.txt': 'first\nsecond\nthird\nfourth\nfifth\nsixth\nseventh\neighth\nlast\n',
  };
}

/** Runs a command in the workspace and says that the task is done. */
export const does = (command: string, findings = '') => [bash(command), done(findings)];

/** Holds a scripted agent until the test opens it. */
export function gate() {
  let open = () => {};
  const opened = new Promise<void>((resolve) => {
    open = resolve;
  });
  return { open, opened };
}

/** Gives each issue a cast of its own, so that stories on one server can run side by side. */
export function direct(story: Story) {
  const scenes: { cue: string; cast: Cast; id?: string }[] = [];
  let repositories = 0;
  story.model.script({}, (turn) => {
    // An issue's own text comes before that of the issues that it names.
    const [firstCue] = /\(scene \d+\)/.exec(turn.prompt) ?? [];
    const scene = scenes.find(({ id }) => id === turn.issue) ?? scenes.find(({ cue }) => cue === firstCue);
    const handler = scene?.cast[turn.role] ?? UNDERSTUDIES[turn.role];
    if (!scene || !handler) throw new Error(`Nobody plays ${turn.role} for ${turn.issue}`);
    scene.id = turn.issue;
    return handler(turn);
  });

  function enter(cast: Cast) {
    const scene: (typeof scenes)[number] = { cue: `(scene ${scenes.length + 1})`, cast };
    scenes.push(scene);
    const prompts = (role?: string) =>
      story.model.requests.filter((r) => r.issue === scene.id && r.kind !== 'step' && (!role || r.role === role));
    return { cue: scene.cue, cast, prompts, id: () => scene.id! };
  }

  function open(
    repo: Repository,
    { title = 'Add a note', body = 'Add a note.', label = 'swell:auto', ...more }: Scene,
  ) {
    const { tasks, cast, by } = more;
    const scene = enter({ ...(tasks && { plan: () => planOf(tasks) }), ...cast });
    const { number } = repo.openIssue({ title, body: `${body}\n\n${scene.cue}`, by });
    if (label) repo.label(number, label);
    return { ...scene, number };
  }

  /** Waits for the pull request and its check. */
  async function checked(repo: Repository, issue: { number: number }) {
    const pull = await story.pullFor(repo, issue);
    const check = await story.checkFor(repo, pull);
    return { pull: repo.pull(pull), check, branch: pull.head.ref };
  }

  /** Waits for a check on a head other than the given one. */
  async function rechecked(
    repo: Repository,
    issue: { number: number },
    pull: { number: number; head: { sha: string } },
  ) {
    await story.waitFor(repo, issue, 'a new head', () => repo.pull(pull).head.sha !== pull.head.sha);
    const check = await story.checkFor(repo, pull);
    return { pull: repo.pull(pull), check };
  }

  const repository = (config: object = {}, files: Record<string, string | Buffer> = {}) =>
    story.github.createRepository({ name: `project-${++repositories}`, files: { ...shellProject(config), ...files } });

  return { story, enter, open, checked, rechecked, repository };
}
