import { briefRepoJson, installationJson, userJson } from './shapes.ts';
import { type Installation, type Repo, userNamed, type World } from './world.ts';

function announceInstallation(world: World, event: string, installation: Installation, payload: object) {
  const sender = userJson(world, userNamed(world, 'maintainer'));
  world.events.emit('webhook', event, { ...payload, installation: installationJson(world, installation), sender });
}

function announceSelection(world: World, installation: Installation, action: 'added' | 'removed', repo: Repo) {
  announceInstallation(world, 'installation_repositories', installation, {
    action,
    repository_selection: 'selected',
    repositories_added: action === 'added' ? [briefRepoJson(repo)] : [],
    repositories_removed: action === 'removed' ? [briefRepoJson(repo)] : [],
  });
}

export function install(world: World, repo: Repo) {
  const existing = world.installations.find(({ account }) => account === repo.owner);
  repo.installation = existing ?? { id: world.nextId(), account: repo.owner };
  if (existing) return announceSelection(world, existing, 'added', repo);
  world.installations.push(repo.installation);
  const repositories = [briefRepoJson(repo)];
  announceInstallation(world, 'installation', repo.installation, { action: 'created', repositories });
}

export function removeFromInstallation(world: World, repo: Repo) {
  const installation = repo.installation!;
  repo.installation = null;
  announceSelection(world, installation, 'removed', repo);
}

export function deleteInstallation(world: World, installation: Installation) {
  const repos = world.repos.filter((repo) => repo.installation === installation);
  for (const repo of repos) repo.installation = null;
  for (const token of world.tokens.values()) if (token.installation === installation) token.expiresAt = 0;
  world.installations.splice(world.installations.indexOf(installation), 1);
  const repositories = repos.map(briefRepoJson);
  announceInstallation(world, 'installation', installation, { action: 'deleted', repositories });
}
