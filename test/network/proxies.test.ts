import { readFileSync, writeFileSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { fetch } from 'undici';
import { expect, onTestFinished, test } from 'vitest';
import { Mirrors } from '../../src/git/mirror.ts';
import { certificatesIn } from '../../src/network/authorities.ts';
import { networkAdvice } from '../../src/network/explain.ts';
import { proxyChooser } from '../../src/network/proxies.ts';
import { proxiesOf } from '../../src/network/proxy-variables.ts';
import { openUplink } from '../../src/network/uplink.ts';
import { readSettings, secretsOf } from '../../src/settings/read-settings.ts';
import { project, serveGit } from '../git/support.ts';
import { hostSettings, localHost, put, serve, workspaceOn } from '../host/support.ts';
import { needs, SANDBOX_PROGRAMS } from '../support/needs.ts';
import { startOffice } from '../support/office.ts';
import { scratchFolder } from '../support/scratch.ts';

const hello = () => serve((_, response) => response.end('hello'));

test.for<[Record<string, string>, string, string | null]>([
  [{ HTTPS_PROXY: 'upper:1', https_proxy: 'lower:1' }, 'https://a.test', 'lower:1'],
  [{ HTTP_PROXY: 'plain:1' }, 'https://a.test', 'plain:1'],
  [{ HTTPS_PROXY: 'p:1' }, 'http://a.test', null],
  [{ HTTP_PROXY: 'p:1' }, 'http://localhost:3000', null],
  [{ HTTP_PROXY: 'p:1' }, 'http://127.0.0.1:3000', null],
  [{ HTTP_PROXY: 'p:1', no_proxy: 'b.test .a.test' }, 'https://git.a.test', null],
  [{ HTTP_PROXY: 'p:1', NO_PROXY: 'a.test' }, 'https://nota.test', 'p:1'],
  [{ HTTP_PROXY: 'p:1', NO_PROXY: '10.0.0.0/8' }, 'https://10.1.2.3', null],
  [{ HTTP_PROXY: 'p:1', NO_PROXY: '*' }, 'https://a.test', null],
])('with %o, %s goes through %s', ([env, url, proxy]) => {
  expect(proxyChooser(proxiesOf(env))(new URL(url))?.host ?? null).toBe(proxy);
});

test('a request gets through with the login and the authority, and each lack has its own advice', async (context) => {
  needs(context, 'openssl');
  const port = await hello();
  const { env, asked, address, password } = await startOffice({ 'a.corp.test': port, 'other.test': port });
  const get = (url: string, changes = {}) => {
    const dispatcher = openUplink({ ...env, ...changes });
    onTestFinished(() => dispatcher.destroy());
    return fetch(url, { dispatcher }).then((reply) => reply.text(), networkAdvice);
  };
  for (const url of ['https://a.corp.test', 'http://a.corp.test', `http://127.0.0.1:${port}`]) {
    expect(await get(url)).toBe('hello');
  }
  expect(asked).toEqual(['a.corp.test', 'a.corp.test']);
  expect(await get('https://a.corp.test', { NODE_EXTRA_CA_CERTS: '' })).toContain('unknown authority');
  expect(await get('https://a.corp.test', { HTTPS_PROXY: address })).toContain('wants a login');
  expect(await get('https://b.corp.test')).toContain('refuses the connection with 403');
  expect(await get('https://other.test')).toContain('for another name');
  expect(secretsOf(readSettings(env, scratchFolder())).redact(`${password} ${env.HTTPS_PROXY}`)).not.toContain('pr0xy');
});

test('a certificate is read as PEM from Windows and as DER', async (context) => {
  needs(context, 'openssl');
  const path = (await startOffice()).env.NODE_EXTRA_CA_CERTS;
  const pem = readFileSync(path, 'utf8');
  const windows = `\uFEFFOffice\r\n${pem.replaceAll('\n', '\r\n')}`;
  for (const bytes of [windows, Buffer.from(windows, 'utf16le'), Buffer.from(pem.replace(/-.*-/g, ''), 'base64')]) {
    writeFileSync(path, bytes);
    expect(certificatesIn(path)).toEqual([pem]);
  }
});

test('git needs only HTTPS_PROXY and NODE_EXTRA_CA_CERTS, and says which is wrong', async (context) => {
  needs(context, 'openssl');
  const { origin, base, secrets } = await project();
  const served = await serveGit(dirname(origin), { open: true });
  const { env, address } = await startOffice({ 'git.corp.test': Number(new URL(served.url).port) });
  const fetchWith = async (changes: Record<string, string>, host = 'git.corp.test') => {
    const { dataDir, systemEnv } = hostSettings();
    const mirrors = new Mirrors({ dataDir, systemEnv: { ...systemEnv, ...env, ...changes }, secrets });
    const remote = { url: `https://${host}/${basename(origin)}/.git`, token: async () => null };
    return (await mirrors.open('one', remote)).fetchBranch('main');
  };
  expect(await fetchWith({})).toBe(base);
  await expect(fetchWith({ NODE_EXTRA_CA_CERTS: '' })).rejects.toThrow('unknown authority');
  await expect(fetchWith({ HTTPS_PROXY: address })).rejects.toThrow('wants a login');
  await expect(fetchWith({}, 'b.corp.test')).rejects.toThrow('refuses the connection with 403');
});

test("a confined command's tools trust the authority, and never see the proxy's login", async (context) => {
  needs(context, 'openssl', 'curl', 'python3', 'javac', ...SANDBOX_PROGRAMS);
  const office = await startOffice({ 'a.corp.test': await hello() });
  const settings = hostSettings();
  Object.assign(settings.systemEnv, office.env);
  const { run, cwd } = await workspaceOn(await localHost('required', settings));
  put(
    join(cwd, 'Get.java'),
    'class Get { public static void main(String[] a) throws Exception { new java.net.URL(a[0]).openStream().transferTo(System.out); } }',
  );
  const { output } = await run(
    `url=https://a.corp.test/; curl -sS $url; java Get.java $url 2>errors || cat errors
    python3 -c "import urllib.request as r; print(r.urlopen('$url').read().decode())"; env`,
    { network: ['a.corp.test'] },
  );
  expect(output).toMatch(/^hellohellohello\n/);
  expect(output).not.toContain('pr0xy');
});
