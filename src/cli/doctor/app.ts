import { readFile } from 'node:fs/promises';
import type { Logger } from 'pino';
import { parse } from 'yaml';
import { z } from 'zod';
import { TransientError } from '../../../schemas/errors.ts';
import type { Settings } from '../../../schemas/settings.ts';
import { packageFile } from '../../settings/package-root.ts';
import { secretsOf } from '../../settings/read.ts';
import { failed, type Outcome, ok, warning } from './finding.ts';

const LEVELS = ['read', 'write', 'admin'];
const Permissions = z.record(z.string(), z.string());
const Manifest = z.object({ default_permissions: Permissions, default_events: z.array(z.string()) });
const Grant = z.object({ permissions: Permissions, events: z.array(z.string()) });
const Installation = Grant.extend({
  account: z.object({ login: z.string().default('an enterprise') }),
  suspended_at: z.string().nullish(),
});

/** What `app.yml` asks for and a grant lacks. */
export function shortfall(
  manifest: z.infer<typeof Manifest>,
  { permissions, events }: z.infer<typeof Grant>,
): string[] {
  return [
    ...Object.entries(manifest.default_permissions)
      .filter(([name, level]) => LEVELS.indexOf(permissions[name] ?? '') < LEVELS.indexOf(level))
      .map(([name, level]) => `the permission ${name}: ${level}`),
    ...manifest.default_events.filter((event) => !events.includes(event)).map((event) => `the event ${event}`),
  ];
}

async function compareWithManifest(settings: Settings, log: Logger): Promise<Outcome> {
  const manifest = Manifest.parse(parse(await readFile(packageFile('app.yml'), 'utf8')));
  const { openGitHubApp } = await import('../../github/app.ts');
  const octokit = await openGitHubApp({ settings, secrets: secretsOf(settings), log }).asApp();
  const app = Grant.extend({ slug: z.string() }).parse((await octokit.rest.apps.getAuthenticated()).data);
  const lacking = shortfall(manifest, app);
  if (lacking.length > 0) {
    return failed(`The App lacks ${lacking.join(', ')}. Add that under "Permissions & events" in its settings.`);
  }
  const installations = z.array(Installation).parse(await octokit.paginate(octokit.rest.apps.listInstallations));
  const problems = installations.flatMap((installation) => {
    const where = `The installation on ${installation.account.login}`;
    if (installation.suspended_at) return `${where} is suspended. Unsuspend it in its settings.`;
    const unaccepted = shortfall(manifest, installation).join(', ');
    return unaccepted ? `${where} lacks ${unaccepted}. Its owner must accept the App's request.` : [];
  });
  if (problems.length > 0) return failed(problems.join(' '));
  if (app.permissions.workflows) {
    return warning(
      "The App may change workflows, which Swell never needs. Remove that permission in the App's settings.",
    );
  }
  if (installations.length === 0) return warning(`${app.slug} is installed nowhere. Install it on a repository.`);
  return ok(
    `${app.slug} has all that app.yml asks for, on ${installations.map(({ account }) => account.login).join(', ')}.`,
  );
}

export async function checkApp(settings: Settings, log: Logger): Promise<Outcome> {
  if (!settings.app) return warning('No App is set up, so only local repositories work. `swell serve` registers one.');
  return compareWithManifest(settings, log).catch((error: unknown) => {
    if (!(error instanceof TransientError)) throw error;
    return failed(`${error.message} Check the network, and GITHUB_API_URL or GHE_HOST.`);
  });
}
