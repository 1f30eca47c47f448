import { once } from 'node:events';
import { type Story, startStory } from '../support/story.ts';
import { fillBacklog, SCENES } from './backlog.ts';
import { playMainStory } from './main-story.ts';
import { CARELESS, playNight } from './night.ts';
import { PROJECT } from './project.ts';
import { scriptScenes } from './script.ts';
import { chapter, note } from './terminal.ts';

const OPENING = `Swell demo

The model is scripted: its plans and edits were written beforehand, and the costs come from made-up token counts.
GitHub is a stand-in on this machine. The rest is real: the Swell server, its database, git, the checks and the
Claude Code CLI. It needs no account and no network, and removes its files when it ends.`;

async function play(story: Story, withDashboard: boolean) {
  scriptScenes(story.model, [...SCENES, CARELESS]);
  const repo = story.github.createRepository({ name: 'basket', files: PROJECT });
  if (!withDashboard) {
    await playMainStory(story, repo);
    await playNight(story, repo);
    return console.log('\nThat is the whole job. To see a backlog in the dashboard: npm run demo -- --dashboard');
  }
  const address = () => note(`Dashboard: ${story.swell.url}/\n  Token:     ${story.env.SWELL_ADMIN_TOKEN}`);
  chapter('Open the dashboard now to watch a sample backlog fill it');
  address();
  chapter('Issues are reaching their states');
  await fillBacklog(story, repo);
  chapter('The backlog is ready. Approve a plan, answer the question, or look at the queue. Ctrl-C ends the demo.');
  address();
  await story.swell.finished;
}

async function main(args: string[]) {
  const unknown = args.find((arg) => arg !== '--dashboard');
  if (unknown) {
    console.error(`The demo does not know ${unknown}. Run \`npm run demo\` or \`npm run demo -- --dashboard\`.`);
    return 2;
  }
  console.log(OPENING);
  const signals = ['SIGINT', 'SIGTERM'];
  // npm and tsx pass a signal on, so it can come twice. The second must not cut the clearing up short.
  for (const signal of signals) process.on(signal, () => {});
  const interrupted = Promise.race(signals.map((signal) => once(process, signal)));
  const story = await startStory();
  try {
    await Promise.race([play(story, args.length > 0), interrupted]);
    return 0;
  } finally {
    // Swell's second signal ends the agents that still run.
    void story.swell.stop('SIGINT');
    const insist = setInterval(() => void story.swell.stop(), 300);
    await story.close().finally(() => clearInterval(insist));
  }
}

process.exit(
  await main(process.argv.slice(2)).catch((error: Error) => {
    console.error(`The demo failed. ${error.message}`);
    return 1;
  }),
);
