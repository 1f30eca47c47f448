import { randomUUID } from 'node:crypto';
import { fromMarkdown } from 'mdast-util-from-markdown';
import type { Json, World } from './world.ts';

/** The address that GitHub's editor would put into the text. Only its signed form in `body_html` can be fetched. */
export function attach(world: World, bytes: Buffer, type: string) {
  const url = `${world.url}/user-attachments/assets/${randomUUID()}`;
  world.attachments.set(url, { bytes, type });
  return url;
}

/** A file that is no image. Its address leads anyone to a signed one, as in a public repository. */
export function attachFile(world: World, name: string, bytes: Buffer) {
  const url = `${world.url}/user-attachments/files/${world.attachments.size + 1}/${encodeURIComponent(name)}`;
  world.attachments.set(url, { bytes, type: 'text/plain' });
  return url;
}

export function signedUrl(world: World, path: string, file: { bytes: Buffer; type: string }, minutes: number) {
  const target = `${path}?jwt=${randomUUID()}`;
  world.signedUrls.set(target, { ...file, expiresAt: Date.now() + minutes * 60_000 });
  return `${world.url}${target}`;
}

const escapeHtml = (text: string) => text.replace(/[&<>"]/g, (character) => `&#${character.charCodeAt(0)};`);

function imageTag(world: World, url: string, alt: string) {
  const file = world.attachments.get(url);
  if (!file)
    return `<img src="${world.url}/camo/image" alt="${escapeHtml(alt)}" data-canonical-src="${escapeHtml(url)}">`;
  const signed = signedUrl(world, `/private-user-images/13/5001-${url.split('/').at(-1)}.png`, file, 5);
  return `<a target="_blank" rel="noopener noreferrer" href="${signed}"><img src="${signed}" alt="${escapeHtml(alt)}"></a>`;
}

/** Faithful in its images only; other markup becomes plain paragraphs. */
export function bodyHtml(world: World, markdown: string) {
  const render = (node: Json): string => {
    if (node.type === 'image') return imageTag(world, node.url, node.alt ?? '');
    if (node.type === 'html') {
      const images = node.value.replace(/<!--.*?-->/gs, '').matchAll(/<img\b[^>]*\bsrc=["']([^"']+)/gi);
      return [...images].map(([, url]) => imageTag(world, url, '')).join('');
    }
    const inner = node.children?.map(render).join('') ?? escapeHtml(node.value ?? '');
    return node.type === 'paragraph' ? `<p dir="auto">${inner}</p>\n` : inner;
  };
  return render(fromMarkdown(markdown));
}
