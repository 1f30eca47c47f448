import { readFile } from 'node:fs/promises';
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
  webhook_secret: z.string().min(1),
  html_url: z.url({ protocol: /^https?$/ }),
});
export type Registration = z.infer<typeof Registration>;

/** `app.yml`, completed with the addresses of this server. */
export async function appManifest(urls: { home: string; hook: string; redirect: string }): Promise<object> {
  return {
    url: urls.home,
    ...z.looseObject({}).parse(parse(await readFile(packageFile('app.yml'), 'utf8'))),
    hook_attributes: { url: urls.hook, active: true },
    redirect_url: urls.redirect,
  };
}

/** GitHub hands over the new App's credentials once, for the code that it gave the browser. */
export async function completeRegistration(apiUrl: string, code: string): Promise<Registration> {
  const octokit = guardedOctokit(apiUrl, { secrets: new Secrets(), pace: new Pace(0) });
  return Registration.parse((await octokit.rest.apps.createFromManifest({ code })).data);
}
