import { createHash } from 'node:crypto';
import { existsSync } from 'node:fs';
import { readdir, readFile } from 'node:fs/promises';
import type { IncomingMessage, ServerResponse } from 'node:http';
import { extname, sep } from 'node:path';
import { packageFile } from '../../settings/package-root.ts';

const TYPES: Record<string, string> = {
  '.html': 'text/html',
  '.css': 'text/css',
  '.js': 'text/javascript',
  '.svg': 'image/svg+xml',
};
const CONTENT_POLICY = [
  "default-src 'none'",
  "script-src 'self'",
  "style-src 'self'",
  "img-src 'self'",
  "connect-src 'self'",
  "base-uri 'none'",
  "form-action 'none'",
  "frame-ancestors 'none'",
  "require-trusted-types-for 'script'",
  "trusted-types 'none'",
].join('; ');

interface StaticFile {
  status: number;
  body: Buffer;
  headers: Record<string, string>;
}

async function load(path: string, status = 200): Promise<StaticFile> {
  const body = await readFile(path);
  const headers = {
    'content-type': `${TYPES[extname(path)]}; charset=utf-8`,
    'content-security-policy': CONTENT_POLICY,
    'cache-control': 'no-cache',
    'x-content-type-options': 'nosniff',
    'referrer-policy': 'same-origin',
    'cross-origin-opener-policy': 'same-origin',
    'cross-origin-resource-policy': 'same-origin',
    etag: `"${createHash('sha256').update(body).digest('base64')}"`,
  };
  return { status, body, headers };
}

/** Every file that is served, by its path. No request ever names a file on the disk. */
export async function loadFiles(isOpen: boolean): Promise<Map<string, StaticFile>> {
  const files = new Map<string, StaticFile>();
  files.set('/', await load(packageFile('web', isOpen ? 'index.html' : 'closed.html'), isOpen ? 200 : 403));
  for (const name of await readdir(packageFile('web'), { recursive: true })) {
    if (!/\.(css|svg)$/.test(name)) continue;
    files.set(`/assets/${name.replaceAll(sep, '/')}`, await load(packageFile('web', name)));
  }
  // Without the bundle the rest of the server still works, and the page says how to build it.
  const bundle = packageFile('dist', 'web', 'main.js');
  if (existsSync(bundle)) files.set('/assets/main.js', await load(bundle));
  return files;
}

export function sendFile(
  { status, body, headers }: StaticFile,
  request: IncomingMessage,
  response: ServerResponse,
): void {
  if (status === 200 && request.headers['if-none-match'] === headers.etag) response.writeHead(304, headers).end();
  else response.writeHead(status, headers).end(body);
}
