import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import { withAncestors } from '../../src/domain/train/try-place.ts';
import { count, issuePath } from '../format.ts';
import { useCommand, useOutput } from '../live.ts';
import { toneOf } from '../looks.ts';
import { Button, badge, issueLink, outsideLink, Panel, Problem, Text } from '../parts/basics.tsx';
import { Confirm } from '../parts/confirm.tsx';
import type { RepositoryReport } from './report-page.tsx';

type Car = RepositoryReport['train'][number];
/** Without an id, the whole train. `at` is the time of the report that the person was looking at. */
type Wish = { id?: string; what: string; at: string };

const POLICY_MS = 5 * 60_000;
const MERGING = "Swell merges each as soon as GitHub's required checks and reviews allow it.";
const HOW_TO_MERGE = {
  local: 'Merge these branches with `git merge`, from the top. Swell leaves your checkout alone.',
  github: 'Merge these on GitHub, from the top. With `merge: on-command` in `.github/swell.yml`, you can merge here.',
};

function markOf({ id, verdict, pending, merging }: Car): VNode {
  if (merging) return badge(['Merging', 'review']);
  if (pending) return badge(['Not yet: being checked', 'busy']);
  return (
    <a href={`${issuePath(id)}/evidence`} title="The evidence for this verdict">
      {badge(verdict)}
    </a>
  );
}

function CarItem({ car, onMerge }: { car: Car; onMerge: (() => void) | null }): VNode {
  const { id, merge, url, title, files, additions, deletions, verdict, pending, merging, needs } = car;
  return (
    <li class={`car ${pending ? 'busy' : toneOf(verdict)} ${needs.length > 0 ? 'stacked' : ''}`}>
      <div class="grows">
        <b>{issueLink(id, title)}</b>
        <p class="muted">
          {outsideLink(url, url ? `PR ${merge}` : merge)}
          {' · '}
          <a href={`${issuePath(id)}/diff`}>{`${count(files, 'file')}, +${additions} −${deletions}`}</a>
          {needs.length > 0 && ` · needs ${needs.join(', ')} first`}
        </p>
      </div>
      {markOf(car)}
      {onMerge && !pending && !merging && (
        <Button id={`merge-${id}`} text="Merge" label={`Merge ${merge}`} onClick={onMerge} />
      )}
    </li>
  );
}

function Cars({ report: { id, name, train, baseBranch, isLocal }, at }: TrainProps): VNode {
  const { send, busy, error } = useCommand();
  const [wish, setWish] = useState<Wish | null>(null);
  const [refusal, setRefusal] = useState<string | null>(null);
  const policy = useOutput('dashboard.merging', { repositoryId: id }, () => false, POLICY_MS);
  const allowed = policy.data?.allowed;
  const merge = async ({ id, at }: Wish) => {
    const asked = await send('queue.merge', { id, repo: name, seen_at: at });
    setRefusal(asked?.refusal ?? null);
  };
  const stops = train.map(({ merge, needs }) => ({ id: merge, parents: needs }));
  const ask = (car?: Car) => {
    const taken = car ? withAncestors(stops, [car.merge]) : stops;
    setWish({ id: car?.id, at, what: taken.map((stop) => stop.id).join(', ') });
  };
  const button = allowed && (
    <Button id={`merge-all-${id}`} class="primary" text="Merge all" busy={busy} onClick={() => ask()} />
  );
  return (
    <Panel title="Merge, in this order" aside={button}>
      <p class="base padded">
        <code>{baseBranch}</code>
      </p>
      <ol class="train" aria-label="The merge train">
        {train.map((car) => (
          <CarItem key={car.id} car={car} onMerge={allowed ? () => ask(car) : null} />
        ))}
      </ol>
      <div class="foot" role="status">
        <Text class="muted" text={allowed === false && HOW_TO_MERGE[isLocal ? 'local' : 'github']} />
        <Text class="muted" text={train.some(({ merging }) => merging) && MERGING} />
        <Problem text={error ?? refusal ?? policy.error} />
      </div>
      {wish && (
        <Confirm
          title={`Merge ${wish.what}?`}
          text="Swell checks each on the real base first, and waits for GitHub's required checks and reviews."
          yes="Yes, merge"
          no="Not now"
          onYes={() => merge(wish)}
          onClose={() => setWish(null)}
        />
      )}
    </Panel>
  );
}

type TrainProps = { report: RepositoryReport; at: string };

/** The base branch, and behind it each change in the order in which it was tested. */
export function Train(props: TrainProps): VNode {
  if (props.report.train.length > 0) return <Cars {...props} />;
  return (
    <Panel title="Merge, in this order">
      <p class="padded muted">Nothing is ready to merge. A change joins the train once it has passed its checks.</p>
    </Panel>
  );
}
