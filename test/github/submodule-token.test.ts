import { expect, onTestFinished, test } from 'vitest';
import { openMirror, type Services } from '../../src/engine/services.ts';
import { hostedRemotes } from '../../src/git/linked-remotes.ts';
import { Mirrors } from '../../src/git/mirror.ts';
import { hostSettings } from '../host/support.ts';
import { type Repository, startGitHub } from '../support/github/index.ts';
import { openApp, stored } from './support.ts';

test("only a private repository reads a private submodule, and only its owner's, where the App is installed", async () => {
  const github = await startGitHub();
  onTestFinished(() => github.close());
  const { app, secrets } = openApp(github);
  const services = { github: app, mirrors: new Mirrors({ ...hostSettings(), secrets }) } as Services;
  const create = (name: string, more = {}) => github.createRepository({ name, files: { a: name }, ...more });
  const reads = async (parent: Repository, submodule: Repository) => {
    const mirror = await openMirror(services, stored(parent));
    const [remote] = hostedRemotes(mirror.transport.link.remote, submodule.cloneUrl);
    const inner = await mirror.openSubmodule(submodule.name, remote);
    return inner.fetchBranch('main').then(Boolean, () => false);
  };
  const [closed, lib] = [create('closed'), create('lib')];

  expect(await reads(closed, lib)).toBe(true);
  expect(await reads(create('open', { private: false }), lib)).toBe(false);
  expect(await reads(closed, create('uninstalled', { installed: false }))).toBe(false);
  expect(await reads(closed, create('foreign', { owner: 'other' }))).toBe(false);
  expect(github.violations).toEqual([]);
});
