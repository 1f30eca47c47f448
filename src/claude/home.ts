import { randomUUID } from 'node:crypto';
import { posix } from 'node:path';
import type { Host } from '../host/host.ts';
import type { Attachment } from './prompts/prompt.ts';

const NAME_CHARS = 80;

/** Both folders lie under `homes/<id>`, so removing that removes all of a conversation. */
export interface Folders {
  /** The agent's `HOME`. It can write here, so Swell never does. */
  home: string;
  /** What Swell hands to the agent, which can only read it. */
  given: string;
}

export function foldersOf(host: Host, conversationId: string): Folders {
  const root = posix.join(host.root, 'homes', conversationId);
  return { home: posix.join(root, 'home'), given: posix.join(root, 'given') };
}

/** Writes the files into a folder that did not exist before, and gives their paths. */
export async function handOver(host: Host, { given }: Folders, files: Attachment[]): Promise<string[]> {
  const folder = posix.join(given, randomUUID());
  const paths: string[] = [];
  for (const { name, data } of files) {
    const path = posix.join(folder, `${paths.length}-${name.replace(/[^\w.-]+/g, '_').slice(-NAME_CHARS)}`);
    await host.writeFile(path, data);
    paths.push(path);
  }
  return paths;
}
