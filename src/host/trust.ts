import { createHash } from 'node:crypto';
import { join } from 'node:path';
import { BUNDLE_VARIABLES } from '../network/authorities.ts';
import { writeFile } from './files.ts';

/** Only a variable wins over a `cafile` in the installation's own npmrc, which Yarn 1 always reads. */
const NODE_VARIABLES = ['NODE_EXTRA_CA_CERTS', 'npm_config_cafile'];
const JKS = { magic: 0xfeedfeed, version: 2, trustedCertificate: 2, salt: 'Mighty Aphrodite', password: 'changeit' };

/** What tells a command's tools whom to trust. */
interface Trust {
  env: Record<string, string>;
  javaOptions: string[];
}

function number(value: number, bytes: 2 | 4): Buffer {
  const buffer = Buffer.alloc(bytes);
  buffer.writeUIntBE(value, 0, bytes);
  return buffer;
}

/** Java reads no PEM, and `keytool` would take a second for each certificate. */
function javaKeyStore(authorities: string[]): Buffer {
  const text = (value: string): Buffer[] => [number(value.length, 2), Buffer.from(value)];
  const entries = authorities.flatMap((pem, index) => {
    const der = Buffer.from(pem.replace(/-----[^-]+-----/g, ''), 'base64');
    const created = Buffer.alloc(8);
    return [
      number(JKS.trustedCertificate, 4),
      ...text(`a${index}`),
      created,
      ...text('X.509'),
      number(der.length, 4),
      der,
    ];
  });
  const body = Buffer.concat([number(JKS.magic, 4), number(JKS.version, 4), number(authorities.length, 4), ...entries]);
  const password = Buffer.from(JKS.password, 'utf16le').swap16();
  return Buffer.concat([body, createHash('sha1').update(password).update(JKS.salt).update(body).digest()]);
}

/** Puts the authorities into a command's scratch folder. Java keeps a trust store that `javaOptions` names. */
export async function writeTrust(scratch: string, authorities: string[] | null, javaOptions: string[]): Promise<Trust> {
  if (!authorities) return { env: {}, javaOptions: [] };
  const [bundle, store] = [join(scratch, 'authorities.pem'), join(scratch, 'authorities.jks')];
  await Promise.all([writeFile(bundle, authorities.join('')), writeFile(store, javaKeyStore(authorities))]);
  const hasOwnStore = javaOptions.some((option) => option.includes('.trustStore='));
  return {
    env: Object.fromEntries([...BUNDLE_VARIABLES, ...NODE_VARIABLES].map((name) => [name, bundle])),
    javaOptions: hasOwnStore ? [] : [`-Djavax.net.ssl.trustStore=${store}`, '-Djavax.net.ssl.trustStoreType=JKS'],
  };
}
