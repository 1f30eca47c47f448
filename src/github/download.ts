import { InputError } from '../../schemas/errors.ts';
import { LIMITS } from '../../schemas/limits.ts';
import type { SiteApi } from './client.ts';

const MOST_REDIRECTS = 4;
const TIMEOUT_MS = 20_000;
export const ATTACHMENT_ORIGINS = [
  'https://objects.githubusercontent.com',
  'https://user-images.githubusercontent.com',
  'https://private-user-images.githubusercontent.com',
  'https://github-production-user-asset-6210df.s3.amazonaws.com',
];

export function isGitHubs(url: string, { repository }: SiteApi): boolean {
  if (!URL.canParse(url)) return false;
  const site = new URL(repository.htmlUrl);
  return [site.origin, `${site.protocol}//media.${site.host}`, ...ATTACHMENT_ORIGINS].includes(new URL(url).origin);
}

async function readBody(body: AsyncIterable<Uint8Array>): Promise<Buffer> {
  const chunks: Uint8Array[] = [];
  let size = 0;
  for await (const chunk of body) {
    size += chunk.length;
    if (size > LIMITS.imageBytes) throw new InputError(`it is larger than ${LIMITS.imageBytes / 2 ** 20} MB`);
    chunks.push(chunk);
  }
  return Buffer.concat(chunks);
}

/** Sends no credential, and follows redirects by hand so that each host is checked before it is asked. */
export async function download(start: string, client: SiteApi): Promise<Buffer> {
  const signal = AbortSignal.timeout(TIMEOUT_MS);
  let url = start;
  for (let hop = 0; hop <= MOST_REDIRECTS; hop++) {
    if (!isGitHubs(url, client)) throw new InputError('it is not hosted by GitHub; attach it to the issue');
    const response = await fetch(url, { redirect: 'manual', signal });
    if (response.ok && response.body) return readBody(response.body);
    await response.body?.cancel();
    const location = response.headers.get('location');
    if (!location) throw new InputError(`GitHub answered ${response.status}`);
    url = new URL(location, url).href;
  }
  throw new InputError('it redirects too often');
}
