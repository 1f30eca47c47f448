import { announce } from '../state/announce.ts';
import { ACTIONS_APP, announceCheckRun, createCheckRun, createStatus, existingCommit } from '../state/checks.ts';
import { found } from '../state/refusal.ts';
import { appJson, checkRunJson, checkSuiteJson } from '../state/shapes.ts';
import { type Json, type Repo, timestamp, userNamed, type World } from '../state/world.ts';
import { actor, type By, idOf } from './actor.ts';

type RunId = Parameters<typeof idOf>[0];

interface CiResult {
  name?: string;
  conclusion?: string;
  summary?: string;
  log?: string;
  annotations?: { path: string; start_line: number; message: string }[];
}

export function checkActions(world: World, repo: Repo) {
  const find = (run: RunId) => found(repo.checkRuns.find(({ id }) => id === idOf(run)));
  const shown = (run: Json) => ({
    ...checkRunJson(world, repo, run),
    annotations: [...run.annotations],
    actions: run.actions,
  });
  return {
    /** A finished job of GitHub Actions. Its log gets a time on each line, as there. */
    reportCheck(ref: string, { name = 'ci', conclusion = 'failure', summary, log, annotations = [] }: CiResult = {}) {
      const run = createCheckRun(world, repo, userNamed(world, 'github-actions[bot]'), {
        app: ACTIONS_APP,
        head_sha: ref,
        name,
        conclusion,
        log: log?.replace(/^(?=.)/gm, `${timestamp().replace('Z', '.0000000Z')} `),
        output: {
          summary: summary ?? null,
          annotations: annotations.map((note) => ({ end_line: note.start_line, annotation_level: 'failure', ...note })),
        },
      });
      return shown(run);
    },
    reportStatus: (
      ref: string,
      status: { context?: string; state?: string; description?: string; target_url?: string } = {},
    ) => createStatus(world, repo, userNamed(world, 'ci[bot]'), ref, { context: 'ci', state: 'failure', ...status }),
    /** `button` is an action's identifier or its label. */
    clickAction(run: RunId, button: string, options?: By) {
      const { status, actions } = find(run);
      const action = actions.find(({ identifier, label }: Json) => button === identifier || button === label);
      if (status !== 'completed') throw new Error('A check run shows no buttons until it has completed');
      if (!action) throw new Error(`The check run has no button ${button}; it has ${JSON.stringify(actions)}`);
      const requested_action = { identifier: action.identifier };
      announceCheckRun(world, repo, find(run), 'requested_action', actor(world, options), { requested_action });
    },
    rerunCheck: (run: RunId, options?: By) =>
      announceCheckRun(world, repo, find(run), 'rerequested', actor(world, options)),
    rerunAllChecks(ref: string, options?: By) {
      const check_suite = checkSuiteJson(world, repo, existingCommit(repo, ref), appJson(world));
      announce(world, repo, 'check_suite.rerequested', actor(world, options), { check_suite });
    },

    /** Oldest first, each with its `annotations` and `actions`. Without a ref, those of every commit. */
    checkRuns(ref?: string) {
      const sha = ref && (/^[0-9a-f]{40}$/.test(ref) ? ref : existingCommit(repo, ref));
      return repo.checkRuns.filter((run) => !sha || run.head_sha === sha).map(shown);
    },
  };
}
