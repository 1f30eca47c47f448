import { readFile, stat } from 'node:fs/promises';
import { join } from 'node:path';
import type { Image } from '../../schemas/image.ts';
import { isWithin, realPath } from './files.ts';

const USUAL_PATH = '/usr/local/sbin:/usr/local/bin:/usr/sbin:/usr/bin:/sbin:/bin';
export const NOBODY = 65_534;

/** As the OCI image specification has it. */
interface ImageConfig {
  Env?: string[] | null;
  Entrypoint?: string[] | null;
  Cmd?: string[] | null;
  WorkingDir?: string;
  User?: string;
}

/** The fields of an account's or a group's line. A link in the image must not lead to the host's file. */
async function lookUp(root: string, file: string, nameOrId: string): Promise<string[]> {
  const path = realPath(join(root, 'etc', file));
  const text = path && isWithin(path, root) && (await stat(path)).isFile() ? await readFile(path, 'utf8') : '';
  const entries = text.split('\n').map((line) => line.split(':'));
  return entries.find(([name, , id]) => name === nameOrId || id === nameOrId) ?? [];
}

/**
 * The sandbox has one account, so an entrypoint that starts as root could not hand over to another. As `nobody` it
 * does not try, and has all the files for its own anyway.
 */
async function readUser(root: string, named: string): Promise<Image['user']> {
  const [user = '', group = ''] = named.split(':');
  const [, , uid = user, ownGroup] = user ? await lookUp(root, 'passwd', user) : [];
  const [, , gid = group || ownGroup] = group ? await lookUp(root, 'group', group) : [];
  const id = (text = ''): number => (/^[1-9]\d{0,8}$/.test(text) ? Number(text) : NOBODY);
  return { uid: id(uid), gid: id(gid) };
}

/** Takes the folder with the image's files in `root`, and the engine's JSON of its configuration. */
export async function describeImage(folder: string, json: string): Promise<Omit<Image, 'folder'>> {
  const config: ImageConfig = JSON.parse(json) ?? {};
  return {
    env: { PATH: USUAL_PATH, ...Object.fromEntries((config.Env ?? []).map((line) => line.split(/=(.*)/s, 2))) },
    command: [...(config.Entrypoint ?? []), ...(config.Cmd ?? [])],
    cwd: config.WorkingDir || '/',
    user: await readUser(join(folder, 'root'), config.User ?? ''),
  };
}

export function factsFile(folder: string): string {
  return join(folder, 'image.json');
}

export async function loadImage(folder: string): Promise<Image> {
  return { ...JSON.parse(await readFile(factsFile(folder), 'utf8')), folder };
}
