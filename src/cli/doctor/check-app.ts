import type { Logger } from 'pino';
import { z } from 'zod';
import { TransientError } from '../../../schemas/errors.ts';
import type { Settings } from '../../../schemas/settings.ts';
import { fetchWebhookUrl, listHookDeliveries } from '../../github/hook-deliveries.ts';
import type { Manifest } from '../../github/manifest.ts';
import { secretsOf } from '../../settings/read-settings.ts';
import { failed, type Outcome, ok, warning } from './finding.ts';

const LEVELS = ['read', 'write', 'admin'];
const Permissions = z.record(z.string(), z.string());
/** What later releases added to `app.yml`, and what each brings. An App works without them. */
const OPTIONAL = new Map([
  ['the permission merge_queues: read', 'lets Swell hear of merge groups'],
  ['the event merge_group', 'lets a merge queue pass where the Swell check is required'],
]);
const RECENT = { ms: 24 * 3600_000, attempts: 100, telling: 5 };
const Grant = z.object({ permissions: Permissions, events: z.array(z.string()) });
const Installation = Grant.extend({
  account: z.object({ login: z.string().default('an enterprise') }),
  suspended_at: z.string().nullish(),
});

/** What `app.yml` asks for and a grant lacks. */
export function shortfall(manifest: Manifest, { permissions, events }: z.infer<typeof Grant>): string[] {
  return [
    ...Object.entries(manifest.default_permissions)
      .filter(([name, level]) => LEVELS.indexOf(permissions[name] ?? '') < LEVELS.indexOf(level))
      .map(([name, level]) => `the permission ${name}: ${level}`),
    ...manifest.default_events.filter((event) => !events.includes(event)).map((event) => `the event ${event}`),
  ];
}

/** Null where nothing is wrong. A delivery that was sent again with success counts as having arrived. */
function judgeDeliveries(attempts: Awaited<ReturnType<typeof listHookDeliveries>>): Outcome | null {
  const arrived = new Set(attempts.filter(({ succeeded }) => succeeded).map(({ guid }) => guid));
  const lost = attempts.filter(({ guid }) => !arrived.has(guid));
  if (!lost[0]) return null;
  const { status } = lost[0];
  const cause =
    status === 400
      ? "Check that WEBHOOK_SECRET is the secret in the App's settings."
      : "Check that `swell serve` runs, and that the App's webhook URL reaches it.";
  const seen = `${lost.length} of GitHub's last ${attempts.length} deliveries failed, the latest with ${status || 'no answer'}.`;
  return attempts.slice(0, RECENT.telling).some(({ succeeded }) => succeeded)
    ? warning(`${seen} Swell asks for them again.`)
    : failed(`${seen} ${cause}`);
}

async function compareWithManifest(settings: Settings, log: Logger): Promise<Outcome> {
  const [{ openGitHubApp }, { readManifest }] = await Promise.all([
    import('../../github/app.ts'),
    import('../../github/manifest.ts'),
  ]);
  const octokit = await openGitHubApp({ settings, secrets: secretsOf(settings), log }).asApp();
  const Profile = Grant.extend({ slug: z.string(), external_url: z.string().default('') });
  const app = Profile.parse((await octokit.rest.apps.getAuthenticated()).data);
  const hook = await fetchWebhookUrl(octokit);
  const manifest = { ...(await readManifest(settings.githubApiUrl)), ...(!hook && { default_events: [] }) };
  const required = (grant: z.infer<typeof Grant>): string[] =>
    shortfall(manifest, grant).filter((item) => !OPTIONAL.has(item));
  const lacking = required(app);
  if (lacking.length > 0) {
    return failed(`The App lacks ${lacking.join(', ')}. Add that under "Permissions & events" in its settings.`);
  }
  const installations = z.array(Installation).parse(await octokit.paginate(octokit.rest.apps.listInstallations));
  const problems = installations.flatMap((installation) => {
    const where = `The installation on ${installation.account.login}`;
    if (installation.suspended_at) return `${where} is suspended. Unsuspend it in its settings.`;
    const unaccepted = required(installation).join(', ');
    return unaccepted ? `${where} lacks ${unaccepted}. Its owner must accept the App's request.` : [];
  });
  if (problems.length > 0) return failed(problems.join(' '));
  if (hook && app.external_url === hook && (settings.webhookProxyUrl || hook.startsWith('https://smee.io/'))) {
    return failed(
      "The App's homepage is the relay's channel, so anyone can find it and read the webhooks. In the App's settings, change the homepage and give the webhook a new channel.",
    );
  }
  const deliveries =
    hook && judgeDeliveries(await listHookDeliveries(octokit, Date.now() - RECENT.ms, RECENT.attempts));
  if (deliveries) return deliveries;
  if (app.permissions.workflows) {
    return warning(
      "The App may change workflows, which Swell never needs. Remove that permission in the App's settings.",
    );
  }
  if (installations.length === 0) return warning(`${app.slug} is installed nowhere. Install it on a repository.`);
  const extras = new Set([app, ...installations].flatMap((grant) => shortfall(manifest, grant)));
  return ok(
    [
      `${app.slug} has all that Swell needs, on ${installations.map(({ account }) => account.login).join(', ')}.`,
      ...(hook ? [] : ['It has no webhook, so Swell polls.']),
      ...[...extras].map((item) => `Adding ${item} ${OPTIONAL.get(item)}.`),
    ].join(' '),
  );
}

export async function checkApp(settings: Settings, log: Logger): Promise<Outcome> {
  if (!settings.app) return warning('No App is set up, so only local repositories work. `swell serve` registers one.');
  return compareWithManifest(settings, log).catch((error: unknown) => {
    if (!(error instanceof TransientError)) throw error;
    return failed(`${error.message} Check the network, and GITHUB_API_URL or GHE_HOST.`);
  });
}
