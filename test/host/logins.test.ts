import { join } from 'node:path';
import { Readable } from 'node:stream';
import { text } from 'node:stream/consumers';
import { expect, test } from 'vitest';
import { findLogins } from '../../src/host/logins/find-logins.ts';
import { masked } from '../../src/host/logins/mask.ts';
import { scratchFolder } from '../support/scratch.ts';
import { put } from './support.ts';

const BASIC = { authorization: `Basic ${btoa('ada:p@ss')}` };
const BEARER = { authorization: 'Bearer t0ken' };
const maven = (server: string) =>
  `<settings><servers><server><id>a</id>${server}</server></servers><profiles><profile><repositories>
    <repository><id>a</id><url>https://a.test/m2</url></repository><repository><id>b</id><url>https://b.test</url></repository>
  </repositories></profile></profiles></settings>`;

test.for<[string, string, Record<string, object>]>([
  ['.npmrc', `\uFEFF; note\r\n//a.test/x/:_auth = "${btoa('ada:p@ss')}"\r\n`, { 'https://a.test/x/': BASIC }],
  ['.npmrc', `//a.test/:username=ada\n//a.test/:_password=${btoa('p@ss')}`, { 'https://a.test/': BASIC }],
  ['.npmrc', 'registry=https://ada:p%40ss@a.test/x', { 'https://a.test/x/': BASIC }],
  ['.npmrc', `//a.test/:_authToken=\${UNSET}\n#//b.test/:_authToken=t0ken`, {}],
  [
    '.config/pnpm/rc',
    `@a:registry=http://a.test:81/\n//a.test:81/:_authToken=\${TOKEN}`,
    { 'http://a.test:81/': BEARER },
  ],
  [
    '.yarnrc.yml',
    `npmScopes:\n  a: { npmRegistryServer: "https://a.test", npmAuthToken: "\${UNSET:-t0ken}" }\nnpmRegistries:\n  //b.test/x: { npmAuthIdent: "ada:p@ss" }`,
    { 'https://a.test/': BEARER, 'https://b.test/x/': BASIC },
  ],
  ['.yarnrc.yml', 'npmAuthToken: [broken', {}],
  [
    '.config/uv/uv.toml',
    '[[index]]\nname = "our-own"\nurl = "https://a.test/py/simple"',
    { 'https://a.test/py/': BASIC },
  ],
  [
    '.netrc',
    'machine other.test login a password b\nmachine index.test login ada password "p@ss"',
    { 'https://index.test/': BASIC },
  ],
  ['.netrc', 'machine index.test login ada\ndefault login a password b', {}],
  ['.cargo/config.toml', '[registries.git]\nindex = "https://a.test/index.git"\ntoken = "t0ken"', {}],
  ['.m2/settings.xml', maven('<username>ada</username><password>{encrypted=}</password>'), {}],
  [
    '.m2/settings.xml',
    maven(
      '<configuration><httpHeaders><property><name>Private-Token</name><value>t0ken</value></property></httpHeaders></configuration>',
    ),
    { 'https://a.test/m2/': { 'private-token': 't0ken' } },
  ],
])('the logins in %s: %j', async ([name, content, expected]) => {
  const home = scratchFolder();
  put(join(home, name), content);
  const env = { TOKEN: 't0ken', UV_INDEX_OUR_OWN_USERNAME: 'ada', UV_INDEX_OUR_OWN_PASSWORD: 'p@ss' };
  const { list } = await findLogins(env, home, {
    npmGlobalFile: '',
    npmRegistry: '',
    indexes: ['https://index.test/simple/'],
  });
  expect(Object.fromEntries(list.map(({ url, headers }) => [url, headers]))).toEqual(expected);
});

test('a secret is masked wherever the chunks divide it', async () => {
  const reply = Buffer.from('a s3cret and s3cret');
  for (let cut = 0; cut <= reply.length; cut++) {
    const chunks = Readable.from([reply.subarray(0, cut), reply.subarray(cut)]);
    expect(await text(masked(chunks, ['s3cret']))).toBe('a ****** and ******');
  }
});
