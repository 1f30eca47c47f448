/*
 * An image is built and unpacked in a draft folder, whose id also marks the engine's containers for it. The folder
 * goes last, so what a crash left behind can be found from it, and no other container is ever touched.
 */
import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { readdir, readFile } from 'node:fs/promises';
import { createServer } from 'node:net';
import { basename, join } from 'node:path';
import { exists, makeFolder, remove, writeFile } from './files.ts';

/** Versions of Node differ in how they fill up a shorter name. */
const SOCKET_NAME_BYTES = 108;

/** Runs Podman or Docker, and gives its output. */
export type Engine = (...args: string[]) => Promise<string>;

/** Podman's builds have containers without labels, but each keeps the build's arguments in a file. */
async function buildContainers(podman: Engine, id: string): Promise<string[]> {
  const store = await podman('info', '--format={{.Store.GraphRoot}}/{{.Store.GraphDriverName}}-containers');
  const found: string[] = [];
  for (const container of await readdir(store.trim()).catch(() => [])) {
    const state = await readFile(join(store.trim(), container, 'userdata/buildah.json'), 'utf8').catch(() => '');
    if (state.includes(id)) found.push(container);
  }
  return found;
}

export class ImageDraft {
  readonly folder: string;
  readonly #id: string;
  readonly #release: () => void;

  /**
   * Null while a live process has the draft, as another runner on the same host may. The claim is a socket without a
   * file, which the kernel releases in a crash.
   */
  static async #claim(root: string, id: string): Promise<ImageDraft | null> {
    const claim = createServer((socket) => socket.destroy()).unref();
    return once(claim.listen(`\0swell-draft-${id}`.padEnd(SOCKET_NAME_BYTES, '-')), 'listening').then(
      () => new ImageDraft(join(root, 'drafts', id), () => claim.close()),
      () => null,
    );
  }

  static async open(root: string): Promise<ImageDraft> {
    const draft = await ImageDraft.#claim(root, randomBytes(12).toString('hex'));
    if (!draft) throw new Error('Could not open a socket to claim a folder for the image.');
    await makeFolder(draft.folder);
    return draft;
  }

  /** Those whose process has gone. */
  static async abandoned(root: string): Promise<ImageDraft[]> {
    const ids = (await readdir(join(root, 'drafts')).catch(() => [])).filter((id) => /^[0-9a-f]{24}$/.test(id));
    return (await Promise.all(ids.map((id) => ImageDraft.#claim(root, id)))).filter((draft) => draft !== null);
  }

  private constructor(folder: string, release: () => void) {
    this.folder = folder;
    this.#id = basename(folder);
    this.#release = release;
  }

  /** Runs work that starts containers and removes them itself, unless it is cut off. It must give them the mark. */
  async withContainers<T>(work: (mark: string) => Promise<T>): Promise<T> {
    await writeFile(join(this.folder, 'containers'), '');
    const result = await work(`swell-${this.#id}`);
    await remove(join(this.folder, 'containers'));
    return result;
  }

  /** Where the engine fails, the folder stays for a later try. */
  async discard(engine: Engine): Promise<void> {
    try {
      if (await exists(join(this.folder, 'containers'))) {
        // Docker's daemon clears up a build whose client has gone.
        const built = /podman/i.test(await engine('--version')) ? await buildContainers(engine, this.#id) : [];
        await engine('rm', '--force', '--volumes', `swell-${this.#id}`, ...built);
      }
      await remove(this.folder);
    } finally {
      this.#release();
    }
  }
}
