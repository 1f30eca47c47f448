import { found, Refusal } from '../state/refusal.ts';
import { appJson, installationJson, repoJson, userJson } from '../state/shapes.ts';
import { type Json, timestamp } from '../state/world.ts';
import { covers, issueToken, reaches } from '../transport/auth.ts';
import { json } from '../transport/exchange.ts';
import { type Call, created, linkTo, paged, pageSize, type Routes } from './call.ts';

const installationOf = ({ world, params }: Call) =>
  found(world.installations.find(({ id }) => id === Number(params.installation_id)));

const deliveryOf = ({ webhooks, params }: Call) =>
  found(webhooks.deliveries.find(({ id }) => id === BigInt(params.delivery_id)));

function createToken(call: Call) {
  const { world, body } = call;
  const installation = installationOf(call);
  const named = [...(body.repository_ids ?? []), ...(body.repositories ?? [])].map((key) => {
    const repo = world.repos.find((repo) => repo.installation === installation && [repo.id, repo.name].includes(key));
    if (repo) return repo;
    throw new Refusal(
      422,
      'There is at least one repository that does not exist or is not accessible to the parent installation.',
    );
  });
  const permissions = { metadata: 'read', ...(body.permissions ?? world.app.permissions) };
  if (Object.entries<string>(permissions).some(([name, level]) => !covers(world.app.permissions[name], level))) {
    throw new Refusal(422, 'The permissions requested are not granted to this installation.');
  }
  const expiresAt = Date.now() + 3_600_000;
  const repositoryIds = named.length > 0 ? named.map(({ id }) => id) : null;
  return created({
    token: issueToken(world, { user: world.app.bot, installation, repositoryIds, permissions, expiresAt }),
    expires_at: timestamp(expiresAt),
    permissions,
    repository_selection: 'selected',
    ...(repositoryIds && { repositories: named.map((repo) => repoJson(world, repo)) }),
  });
}

const succeeded = (status: number) => status >= 200 && status < 400;

const deliveryJson = ({ id, guid, event, action, redelivery, status, deliveredAt, payload }: Json) => ({
  id,
  guid,
  event,
  action,
  redelivery,
  delivered_at: deliveredAt,
  duration: 0.01,
  status: succeeded(status) ? 'OK' : status ? `Invalid HTTP Response: ${status}` : 'failed to connect to host',
  status_code: status,
  installation_id: payload.installation?.id ?? null,
  repository_id: payload.repository?.id ?? null,
  throttled_at: null,
});

function listDeliveries(call: Call) {
  const { cursor, status } = call.query;
  const matching = call.webhooks.deliveries
    .filter((delivery) => !status || succeeded(delivery.status) === (status === 'success'))
    .filter((delivery) => !cursor || delivery.id < BigInt(cursor.replace('v1_', '')))
    .reverse();
  const page = matching.slice(0, pageSize(call));
  const more = matching.length > page.length;
  return json(
    200,
    page.map(deliveryJson),
    more ? { link: linkTo(call, 'next', 'cursor', `v1_${page.at(-1)!.id}`) } : {},
  );
}

export const appRoutes: Routes = {
  'apps/get-authenticated': [
    'app',
    ({ world }) => ({ ...appJson(world), installations_count: world.installations.length }),
  ],
  'apps/list-installations': [
    'app',
    (call) => paged(call, call.world.installations, (installation) => installationJson(call.world, installation)),
  ],
  'apps/get-installation': ['app', (call) => installationJson(call.world, installationOf(call))],
  'apps/get-repo-installation': ['app', ({ world, repo }) => installationJson(world, found(repo.installation))],
  'apps/create-installation-access-token': ['app', createToken],
  'apps/revoke-installation-access-token': [
    'token',
    ({ token }) => {
      token.expiresAt = 0;
    },
  ],
  'apps/list-repos-accessible-to-installation': [
    'token',
    (call) => {
      if (!call.token.installation) throw new Refusal(403, 'You must authenticate with an installation access token.');
      const repos = call.world.repos.filter((repo) => reaches(call.token, repo));
      return paged(call, repos, (repo) => repoJson(call.world, repo), 'repositories');
    },
  ],
  'apps/get-webhook-config-for-app': [
    'app',
    ({ webhooks }) => ({
      url: webhooks.webhookUrl() ?? '',
      content_type: 'json',
      secret: '********',
      insecure_ssl: '0',
    }),
  ],
  'apps/list-webhook-deliveries': ['app', listDeliveries],
  'apps/get-webhook-delivery': [
    'app',
    (call) => ({ ...deliveryJson(deliveryOf(call)), request: { payload: deliveryOf(call).payload } }),
  ],
  'apps/redeliver-webhook-delivery': [
    'app',
    (call) => {
      call.webhooks.redeliver(deliveryOf(call));
      return json(202, {});
    },
  ],
  'apps/create-from-manifest': [
    'anyone',
    ({ world, params }) => {
      if (!world.manifestCodes.delete(params.code)) throw new Refusal(404, 'Not Found');
      const { privateKey, webhookSecret } = world.app;
      return created({ ...appJson(world), pem: privateKey, webhook_secret: webhookSecret, client_secret: 'unused' });
    },
  ],
  'meta/get': ['anyone', () => ({ verifiable_password_authentication: false })],
  'users/get-by-username': ['anyone', ({ world, params }) => userJson(world, found(world.users.get(params.username)))],
  'users/get-authenticated': [
    'token',
    ({ world, token }) => {
      if (token.installation) throw new Refusal(403, 'Resource not accessible by integration');
      return userJson(world, token.user);
    },
  ],
};
