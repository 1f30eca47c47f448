import { z } from 'zod';

const Texts = z.record(z.string(), z.string());

/** A registry's reference and nothing else: Podman would also take an option, or a path on the host. */
export const ImageName = z
  .string()
  .max(500)
  .regex(
    /^(?:\w[\w.-]*(?::\d+)?\/)*[a-z\d][\w.-]*(?::\w[\w.-]*)?(?:@sha256:[\da-f]{64})?$/,
    'write a name such as acme/dev:1',
  );

/** An image that a host has unpacked. */
export const Image = z.object({
  /** Its name changes with the image's content. */
  folder: z.string(),
  env: Texts,
  /** The entrypoint with its arguments. */
  command: z.array(z.string()),
  cwd: z.string(),
  user: z.object({ uid: z.int(), gid: z.int() }),
});
export type Image = z.infer<typeof Image>;

/** What Swell takes from the base's `devcontainer.json`, apart from the creation commands, which are part of setup. */
export const Devcontainer = z.object({
  /** With `build`, the path of the Dockerfile. */
  image: z.string(),
  build: z
    .object({ dockerfile: z.string(), context: z.string(), args: Texts, target: z.string().optional() })
    .optional(),
  /** In the order in which they are set, and with their `${…}` still in them. */
  env: z.array(z.tuple([z.string(), z.string()])),
  /** For people: what was ignored. */
  notes: z.array(z.string()),
  /** Of the base, from which alone an image is built. */
  commit: z.string(),
});
export type Devcontainer = z.infer<typeof Devcontainer>;
