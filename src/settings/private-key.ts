import { createPrivateKey } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { hasCode, InputError, messageOf } from '../../schemas/errors.ts';
import { decodeText } from '../intake/decode.ts';

const PEM = /-----BEGIN (?<kind>(?:RSA )?PRIVATE KEY)-----(?<body>[^-]+)-----END \k<kind>-----/;

/** The key in its usual layout, however its line breaks were mangled on the way. Null unless it is an RSA key. */
function normalisedKey(text: string): string | null {
  const plain = text.includes('-----BEGIN') ? text : Buffer.from(text, 'base64').toString();
  const { kind, body = '' } = PEM.exec(plain)?.groups ?? {};
  const lines = body.replace(/\\[rn]|\s/g, '').match(/.{1,64}/g) ?? [];
  const pem = `-----BEGIN ${kind}-----\n${lines.join('\n')}\n-----END ${kind}-----\n`;
  try {
    return createPrivateKey(pem).asymmetricKeyType === 'rsa' ? pem : null;
  } catch {
    return null;
  }
}

export function keyFromValue(value: string): string {
  const key = normalisedKey(value);
  if (key) return key;
  throw new InputError(
    "PRIVATE_KEY is not an RSA private key. Give it the whole .pem file from the App's settings page " +
      '(in quotes, if it spans lines in .env), or name that file in PRIVATE_KEY_PATH.',
  );
}

export function readKeyFile(path: string): string {
  if (path.includes('-----BEGIN')) {
    throw new InputError('PRIVATE_KEY_PATH holds a key, not a path. Move the value to PRIVATE_KEY.');
  }
  let bytes: Buffer;
  try {
    bytes = readFileSync(path);
  } catch (error) {
    const cause = hasCode(error, 'ENOENT') ? 'does not exist' : `cannot be read (${messageOf(error)})`;
    throw new InputError(`PRIVATE_KEY_PATH names ${path}, which ${cause}. Point it at the App's .pem file.`);
  }
  const key = normalisedKey(decodeText(bytes, path));
  if (key) return key;
  throw new InputError(
    `PRIVATE_KEY_PATH names ${path}, which is not an RSA private key. Generate one on the App's settings page.`,
  );
}
