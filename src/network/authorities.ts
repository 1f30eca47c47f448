import { X509Certificate } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { rootCertificates } from 'node:tls';

const CERTIFICATE = /-----BEGIN CERTIFICATE-----[^-]+-----END CERTIFICATE-----/g;
/** Debian, Red Hat, SUSE, then Alpine and macOS. */
const SYSTEM_BUNDLES = [
  '/etc/ssl/certs/ca-certificates.crt',
  '/etc/pki/tls/certs/ca-bundle.crt',
  '/etc/ssl/ca-bundle.pem',
  '/etc/ssl/cert.pem',
];

/** By these, git, curl, Python, Go, Cargo and Ruby are told of a file that replaces their own authorities. */
export const BUNDLE_VARIABLES = [
  'SSL_CERT_FILE',
  'CURL_CA_BUNDLE',
  'REQUESTS_CA_BUNDLE',
  'GIT_SSL_CAINFO',
  'CARGO_HTTP_CAINFO',
  'PIP_CERT',
];

function parsed(bytes: string | Buffer): string[] {
  try {
    return [new X509Certificate(bytes).toString()];
  } catch {
    return [];
  }
}

/** The certificates of a PEM or DER file, each as PEM. None if it cannot be read, which `doctor` reports. */
export function certificatesIn(path: string | undefined): string[] {
  let bytes: Buffer;
  try {
    bytes = readFileSync(path ?? '');
  } catch {
    return [];
  }
  // Without its zero bytes, UTF-16 from Windows reads as the ASCII that PEM is.
  return bytes.toString('latin1').replaceAll('\0', '').match(CERTIFICATE)?.flatMap(parsed) ?? parsed(bytes);
}

let usual: string[] | undefined;

/** Most tools take one file in place of their own, so that file has to hold the usual authorities too. */
export function allAuthorities(env: Record<string, string>, files: string[] = []): string[] {
  usual ??= [...SYSTEM_BUNDLES.flatMap(certificatesIn), ...rootCertificates.flatMap(parsed)];
  const named = new Set([env.NODE_EXTRA_CA_CERTS, ...BUNDLE_VARIABLES.map((name) => env[name]), ...files]);
  const own = [...named].filter((path) => !SYSTEM_BUNDLES.includes(path ?? '')).flatMap(certificatesIn);
  return [...new Set([...own, ...usual])];
}
