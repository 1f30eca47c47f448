import { createHash } from 'node:crypto';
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
/** The import map in `index.html` leads to these. */
const LIBRARIES = ['preact', 'preact/hooks', 'htm'];

interface StaticFile {
  status: number;
  body: Buffer;
  headers: Record<string, string>;
}

function sha256(content: string | Buffer): string {
  return createHash('sha256').update(content).digest('base64');
}

function contentPolicy(page: Buffer): string {
  const importMap = /<script type="importmap">(.*?)<\/script>/s.exec(page.toString())?.[1];
  return [
    "default-src 'none'",
    // Browsers hash a script after they have made its line ends uniform.
    `script-src 'self'${importMap ? ` 'sha256-${sha256(importMap.replaceAll('\r\n', '\n'))}'` : ''}`,
    "style-src 'self'",
    "img-src 'self'",
    "connect-src 'self'",
    "base-uri 'none'",
    "form-action 'none'",
    "frame-ancestors 'none'",
    "require-trusted-types-for 'script'",
    "trusted-types 'none'",
  ].join('; ');
}

async function load(path: string | URL, extension: string, status = 200): Promise<StaticFile> {
  const body = await readFile(path);
  const headers = {
    'content-type': `${TYPES[extension]}; charset=utf-8`,
    'content-security-policy': contentPolicy(body),
    'cache-control': 'no-cache',
    'x-content-type-options': 'nosniff',
    'referrer-policy': 'same-origin',
    'cross-origin-opener-policy': 'same-origin',
    'cross-origin-resource-policy': 'same-origin',
    etag: `"${sha256(body)}"`,
  };
  return { status, body, headers };
}

/** Every file that is served, by its path. No request ever names a file on the disk. */
export async function loadFiles(isOpen: boolean): Promise<Map<string, StaticFile>> {
  const files = new Map<string, StaticFile>();
  files.set('/', await load(packageFile('web', isOpen ? 'index.html' : 'closed.html'), '.html', isOpen ? 200 : 403));
  for (const name of await readdir(packageFile('web'), { recursive: true })) {
    const extension = extname(name);
    if (!TYPES[extension] || extension === '.html') continue;
    files.set(`/assets/${name.replaceAll(sep, '/')}`, await load(packageFile('web', name), extension));
  }
  for (const name of LIBRARIES) files.set(`/vendor/${name}.js`, await load(new URL(import.meta.resolve(name)), '.js'));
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
