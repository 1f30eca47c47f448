import { repoJson, userJson } from './shapes.ts';
import type { Repo, User, World } from './world.ts';

/** Raises a repository's event, if the App is installed there and `app.yml` subscribes to it. */
export function announce(world: World, repo: Repo, name: string, sender: User, payload: object) {
  const [event, action] = name.split('.') as [string, string?];
  if (!repo.installation || !world.app.events.includes(event)) return;
  world.events.emit('webhook', event, {
    ...(action && { action }),
    ...payload,
    repository: repoJson(world, repo),
    sender: userJson(world, sender),
    installation: { id: repo.installation.id, node_id: `IN_${repo.installation.id}` },
  });
}
