import { createHmac, randomUUID } from 'node:crypto';
import { once } from 'node:events';
import { Agent, request } from 'node:http';
import { fileURLToPath } from 'node:url';
import { execa } from 'execa';
import { pino } from 'pino';
import { Secrets } from '../src/settings/secrets.ts';
import { openStore } from '../src/store/store.ts';
import { freePort } from '../test/support/free-port.ts';
import { until } from '../test/support/until.ts';
import { type Figure, median, onPostgres, onStage, percentile, repeat, type Stage, timed, times } from './measure.ts';

const AT_ONCE = 20;
const WARM_UP = 200;
const BURST = 1000;
const IGNORED = 4000;

interface Sample {
  event: string;
  payload: { issue?: object };
}

/** What GitHub sent for the last thing that a person did. */
async function lastSent({ story }: Stage): Promise<Sample> {
  await story.github.delivered();
  return story.github.deliveries.at(-1)!;
}

/** Posts signed copies of a delivery, each about another issue. Gives how long each took, and all together. */
async function flood({ story }: Stage, origin: string, { event, payload }: Sample, count: number) {
  const agent = new Agent({ keepAlive: true });
  const waiting = Array.from({ length: count }, (_, index) => {
    const body = JSON.stringify({ ...payload, issue: { ...payload.issue, number: 1000 + index } });
    const signature = `sha256=${createHmac('sha256', story.github.app.webhookSecret).update(body).digest('hex')}`;
    const headers = { 'x-github-event': event, 'x-github-delivery': randomUUID(), 'x-hub-signature-256': signature };
    return { body, headers: { ...headers, 'content-type': 'application/json' } };
  });
  const guids = waiting.map(({ headers }) => headers['x-github-delivery']);
  const each: number[] = [];
  async function send() {
    for (let next = waiting.pop(); next; next = waiting.pop()) {
      const start = performance.now();
      const posted = request(`${origin}/api/github/webhooks`, { method: 'POST', agent, headers: next.headers }).end(
        next.body,
      );
      const [response] = await once(posted, 'response');
      await once(response.resume(), 'end');
      if (response.statusCode !== 200) throw new Error(`A delivery got a ${response.statusCode}`);
      each.push(performance.now() - start);
    }
  }
  const total = await timed(() => Promise.all(Array.from({ length: AT_ONCE }, send)));
  agent.destroy();
  return { guids, each, total };
}

export function ignored(): Promise<Figure[]> {
  return onStage({}, async (stage) => {
    const repo = stage.repository();
    const issue = repo.openIssue({ title: 'Not for Swell', body: 'Some words. '.repeat(300) });
    repo.label(issue, 'question');
    const label = await lastSent(stage);
    repo.comment(issue, 'Thanks, that works for me.');
    const samples = { 'other labels': label, 'ordinary comments': await lastSent(stage) };
    const PORT = String(await freePort());
    const script = fileURLToPath(new URL('bare-probot.ts', import.meta.url));
    const env = { ...stage.story.github.env, PORT };
    const probot = execa(process.execPath, ['--import', 'tsx', script], { env, extendEnv: false, reject: false });
    try {
      await once(probot.stdout, 'data');
      const figures: Figure[] = [];
      for (const [name, sample] of Object.entries(samples)) {
        const [, ...rounds] = await repeat(4, async () => ({
          bare: (await flood(stage, `http://127.0.0.1:${PORT}`, sample, IGNORED)).total,
          ours: (await flood(stage, stage.story.swell.url, sample, IGNORED)).total,
        }));
        const ratio = median(rounds.map(({ bare, ours }) => bare / ours));
        const rate = Math.round((IGNORED / median(rounds.map(({ ours }) => ours))) * 1000);
        const value = `${times(ratio)} bare Probot's rate (${rate} a second)`;
        figures.push({ what: `Ignored deliveries: ${name}`, value, target: '0.7×', met: ratio >= 0.7 });
      }
      return figures;
    } finally {
      probot.kill();
    }
  });
}

async function burstOn(stage: Stage, where: string, targetMs: number): Promise<Figure> {
  const { story } = stage;
  const repo = stage.repository();
  // An outsider's label is stored and checked like any other, and then starts no agent.
  repo.label(repo.openIssue({ title: 'Burst', body: 'Some words. '.repeat(300) }), 'swell', { by: 'outsider' });
  const sample = await lastSent(stage);
  await flood(stage, story.swell.url, sample, WARM_UP);
  const checked = () => story.github.requests.filter(({ path }) => path.endsWith('/permission')).length;
  await until('the warm-up to be processed', () => checked() > WARM_UP);
  const { guids, each } = await flood(stage, story.swell.url, sample, BURST);
  await story.swell.kill();
  const settings = { dataDir: story.env.SWELL_DATA_DIR!, databaseUrl: story.env.DATABASE_URL ?? null };
  const store = await openStore({ settings, secrets: new Secrets(), log: pino({ level: 'silent' }) });
  const stored = await store.db.selectFrom('deliveries').select('seq').where('guid', 'in', guids).execute();
  await store.close();
  const [lost, p99] = [BURST - stored.length, Math.round(percentile(each, 0.99))];
  const value = `p99 ${p99} ms; ${lost} lost after SIGKILL`;
  return {
    what: `A burst of 1,000 stored deliveries, ${where}`,
    value,
    target: `${targetMs} ms, none lost`,
    met: lost === 0 && p99 < targetMs,
  };
}

export async function burst(): Promise<Figure[]> {
  return [
    await onStage({}, (stage) => burstOn(stage, 'embedded', 500)),
    await onPostgres({}, (stage) => burstOn(stage, 'PostgreSQL', 100)),
  ];
}
