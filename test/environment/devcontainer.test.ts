import { expect, test } from 'vitest';
import { InputError } from '../../schemas/errors.ts';
import { runInWorkspace } from '../../src/environment/run-in-workspace.ts';
import { equippedWorkspace } from '../../src/environment/setup.ts';
import { provideTools } from '../../src/environment/tools/provide.ts';
import { governed, onBench } from '../verify/support.ts';

const FILE = '.devcontainer/devcontainer.json';
/** The specification's variables, which look like JavaScript's. */
const spec = (text: string) => text.replaceAll('%{', '${');
const commandsOf = async (files: Record<string, string>, setup?: string) =>
  (await governed(files, { image: 'devcontainer', setup })).policy.commands;

test('a file with comments gives the image, and all that is ignored is named', async () => {
  const text = spec(`\uFEFF// Ours\r\n{ "name": "Shop", "image": "acme/dev:%{localEnv:TAG:1}", /* old */
    "privileged": true, "mounts": ["source=/var/run/docker.sock"], "runArgs": ["--privileged"], "features": {},
    "initializeCommand": "make", "postCreateCommand": "make", "remoteEnv": { "URL": "http://a//b", "GONE": null }, }`);
  expect(await commandsOf({ '.devcontainer.json': text }, 'npm ci')).toMatchObject({
    setup: 'npm ci',
    devcontainer: {
      image: 'acme/dev:1',
      env: [['URL', 'http://a//b']],
      notes: [
        spec(
          'Ignored in .devcontainer.json: privileged, mounts, runArgs, features, initializeCommand, ' +
            'postCreateCommand (`setup` takes its place), %{localEnv:TAG}.',
        ),
      ],
    },
  });
});

test('the creation commands run in their order and in each of their forms, before the detected setup', async () => {
  const file = {
    image: 'acme/dev',
    postCreateCommand: { one: 'cd / && echo third', two: ['ls', '%{containerWorkspaceFolder}/x'] },
    updateContentCommand: ['echo', "it's $second; true"],
    onCreateCommand: 'echo first # a remark',
  };
  const files = { [FILE]: spec(JSON.stringify(file)), x: '' };
  const { setup } = await commandsOf(files);
  const { checkContext, base } = await onBench(files);
  const workspace = await equippedWorkspace(
    checkContext,
    base,
    await provideTools(checkContext, { commit: base, base }),
  );
  const { output } = await runInWorkspace(checkContext, workspace, setup!);
  expect(output).toBe("first\nit's $second; true\nthird\nx\n");
  const withNpm = await commandsOf({
    ...files,
    'package.json': '{"dependencies":{"ms":"2"}}',
    'package-lock.json': '{}',
  });
  expect(withNpm.setup?.replace(setup!, '')).toMatch(/^ && npm ci/);
});

test.for([
  [{ a: '' }, 'has no .devcontainer/devcontainer.json'],
  [{ '.devcontainer/a/devcontainer.json': '{}', '.devcontainer/b/devcontainer.json': '{}' }, 'cannot choose among'],
  [{ [FILE]: '{\n"image": "a"\n"name": "b" }' }, `${FILE}:3: not valid JSON: a comma is missing`],
  [{ [FILE]: '{ "image": "a",\n"containerEnv": ["A=b"] }' }, `${FILE}:2: \`containerEnv\` is not valid`],
  [{ [FILE]: '{ "dockerComposeFile": "compose.yml" }' }, 'Swell runs no Compose file'],
  [{ [FILE]: '{ "image": "dir:/etc" }' }, '`image` is not a name'],
  [{ [FILE]: '{ "build": { "dockerfile": "../../Dockerfile" } }' }, 'has no file ../Dockerfile'],
  [{ [FILE]: '{ "build": { "dockerfile": "../D", "context": "../.." } }', D: 'FROM a' }, 'has no folder ..'],
] as const)('%j is refused', async ([files, reason]) => {
  const error = await commandsOf(files).catch((thrown) => thrown);
  expect(error).toBeInstanceOf(InputError);
  expect(error.message).toContain(reason);
});
