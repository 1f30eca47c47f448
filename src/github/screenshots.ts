import { InputError } from '../../schemas/errors.ts';
import type { Snapshot } from '../../schemas/issue-text.ts';
import { FULL_PAGE, type SiteApi } from './client.ts';
import { download, isGitHubs } from './download.ts';
import { unlessGone } from './refusals.ts';

const MOST_IMAGES = 10;
const MARKDOWN_IMAGE = /!\[[^\]\n]{0,500}\]\(\s*<?(https?:\/\/[^\s)>]+)/gi;
const HTML_IMAGE = /<img\b[^>]{0,2000}?\ssrc\s*=\s*["']?(https?:\/\/[^\s"'>]+)/gi;
const HIDDEN = /<!--[\s\S]*?(?:-->|$)/g;
const ASSET_ID = /[0-9a-f]{8}(?:-[0-9a-f]{4}){3}-[0-9a-f]{12}/i;
/** The types that the model accepts, by their first bytes in hex. */
const SIGNATURES = { png: /^89504e470d0a1a0a/, jpg: /^ffd8ff/, gif: /^474946383[79]61/, webp: /^52494646.{8}57454250/ };

interface Screenshots {
  images: { name: string; data: Buffer }[];
  notes: string[];
}

function imageUrls(text: string): string[] {
  const visible = text.replace(HIDDEN, '');
  return [...visible.matchAll(MARKDOWN_IMAGE), ...visible.matchAll(HTML_IMAGE)]
    .sort((a, b) => a.index - b.index)
    .map(([, url = '']) => url.replaceAll('&amp;', '&'));
}

/** A private repository's attachments are served only at the short-lived addresses in the rendered text. */
async function signedUrls({ octokit, repo }: SiteApi, number: number): Promise<string[]> {
  const rendered = { ...repo, issue_number: number, mediaType: { format: 'full' } };
  const issue = await unlessGone(octokit.rest.issues.get(rendered));
  if (!issue) return [];
  const comments = await octokit.paginate(octokit.rest.issues.listComments, { ...rendered, ...FULL_PAGE });
  return [issue.data, ...comments].flatMap((text) => imageUrls(text.body_html ?? ''));
}

function extensionOf(data: Buffer): string {
  const start = data.toString('hex', 0, 12);
  const type = Object.entries(SIGNATURES).find(([, signature]) => signature.test(start));
  if (!type) throw new InputError('it is not a PNG, JPEG, GIF or WebP image');
  return type[0];
}

/** The images in the snapshot's text. One that cannot be used is left out, with a note for the reader. */
export async function downloadScreenshots(client: SiteApi, number: number, snapshot: Snapshot): Promise<Screenshots> {
  const urls = [...new Set([snapshot, ...snapshot.comments].flatMap(({ body }) => imageUrls(body)))];
  const assetOf = (url: string): string | undefined => (isGitHubs(url, client) ? url.match(ASSET_ID)?.[0] : undefined);
  const signed = urls.some(assetOf) ? await signedUrls(client, number) : [];
  const result: Screenshots = { images: [], notes: [] };
  for (const [index, url] of urls.slice(0, MOST_IMAGES).entries()) {
    const asset = assetOf(url);
    try {
      const data = await download(signed.find((other) => asset && assetOf(other) === asset) ?? url, client);
      result.images.push({ name: `screenshot-${index + 1}.${extensionOf(data)}`, data });
    } catch (error) {
      const reason = error instanceof InputError ? error.message : 'its download failed';
      result.notes.push(`Image ${index + 1} was skipped: ${reason}.`);
    }
  }
  if (urls.length > MOST_IMAGES) result.notes.push(`Only the first ${MOST_IMAGES} of ${urls.length} images were read.`);
  return result;
}
