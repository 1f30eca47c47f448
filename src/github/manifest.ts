import { randomBytes } from 'node:crypto';
import { readFile } from 'node:fs/promises';
import semver from 'semver';
import { parse } from 'yaml';
import { z } from 'zod';
import { packageFile } from '../settings/package-root.ts';
import { Secrets } from '../settings/secrets.ts';
import { guardedOctokit } from './guard.ts';
import { Pace } from './pace.ts';

export const WEBHOOK_PATH = '/api/github/webhooks';

const Registration = z.object({
  id: z.number(),
  pem: z.string(),
  /** An App without a webhook gets none, and the route must still be closed to strangers. */
  webhook_secret: z
    .string()
    .nullish()
    .transform((secret) => secret || randomBytes(32).toString('hex')),
  html_url: z.url({ protocol: /^https?$/ }),
});
export type Registration = z.infer<typeof Registration>;

const Manifest = z.looseObject({
  default_permissions: z.record(z.string(), z.string()),
  default_events: z.array(z.string()),
});
export type Manifest = z.infer<typeof Manifest>;

/** Enterprise Server names its version in every answer, also in a refusal. Unknown, it counts as old. */
async function hasIssueDependencies(apiUrl: string): Promise<boolean> {
  if (!/\/api\/v3\/?$/.test(apiUrl)) return true;
  const reply = await fetch(`${apiUrl.replace(/\/$/, '')}/meta`, { signal: AbortSignal.timeout(10_000) }).catch(
    () => null,
  );
  await reply?.body?.cancel();
  return semver.gte(semver.coerce(reply?.headers.get('x-github-enterprise-version')) ?? '0.0.0', '3.19.0');
}

/** `app.yml`, without what this GitHub lacks: one unknown event would have it refuse the whole manifest. */
export async function readManifest(apiUrl: string): Promise<Manifest> {
  const manifest = Manifest.parse(parse(await readFile(packageFile('app.yml'), 'utf8')));
  if (await hasIssueDependencies(apiUrl)) return manifest;
  return { ...manifest, default_events: manifest.default_events.filter((event) => event !== 'issue_dependencies') };
}

/** The manifest with this server's addresses. Without a `hook`, the App gets no webhook, and Swell polls. */
export async function appManifest(
  apiUrl: string,
  urls: { home: string; hook: string | null; redirect: string },
): Promise<object> {
  const { default_events, ...rest } = await readManifest(apiUrl);
  const webhook = urls.hook && { default_events, hook_attributes: { url: urls.hook, active: true } };
  return { url: urls.home, ...rest, ...webhook, redirect_url: urls.redirect };
}

/** GitHub hands over the new App's credentials once, for the code that it gave the browser. */
export async function completeRegistration(apiUrl: string, code: string): Promise<Registration> {
  const octokit = guardedOctokit(apiUrl, { secrets: new Secrets(), pace: new Pace(0) });
  return Registration.parse((await octokit.rest.apps.createFromManifest({ code })).data);
}
