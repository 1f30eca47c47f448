import { posix } from 'node:path';
import { Image } from '../../schemas/image.ts';
import { openWorkspace } from '../git/workspace.ts';
import { type CheckContext, digest } from './check-context.ts';

/** The repository's image, if it has one. A Dockerfile is built once for each state of its context on the base. */
export async function provideImage(context: CheckContext): Promise<Image | undefined> {
  const { host, mirror, policy, cache, signal } = context;
  const { devcontainer } = policy.commands;
  const name = devcontainer?.image ?? policy.config.image;
  if (!name) return undefined;
  if (!devcontainer?.build) return host.provideImage({ name });

  const { build, commit } = devcontainer;
  const files = (await mirror.listFiles(commit)).filter(({ path }) =>
    `/${path}`.startsWith(posix.join('/', build.context, '/')),
  );
  const key = `image:${digest([host.name, host.root, mirror.path, build, files])}`;
  const buildOnce = async (): Promise<Image> => {
    const known = Image.safeParse(JSON.parse((await cache.get(key)) ?? 'null')).data;
    if (known && (await host.exists(known.folder))) return known;
    const checkout = await openWorkspace({ ...context, commit });
    const image = await host
      .provideImage({ name, build: { ...build, context: posix.join(checkout.path, build.context) } })
      .finally(() => checkout.dispose());
    await cache.set(key, JSON.stringify(image));
    return image;
  };
  return mirror.inTurn(key, buildOnce, signal);
}
