import { messageOf } from '../../schemas/errors.ts';

const UNTRUSTED =
  /UNABLE_TO_(?:VERIFY|GET_ISSUER)|SELF_SIGNED|self.signed|unable to get local issuer|server (?:certificate )?verification failed|SSL certificate problem/i;
const BAD_CERTIFICATE = /CERT_(?:ALTNAME|HAS_EXPIRED|NOT_YET_VALID)|certificate subject name|certificate has expired/;
/** In the words of undici, and of curl as git passes them on. */
const PROXY_STATUS =
  /Proxy response \((\d+)\)|tunnel failed, response (\d+)|code (\d+) from proxy|Proxy Authentication Required \((407)\)/;

function causesOf(error: unknown): string[] {
  if (!(error instanceof Error)) return error === undefined ? [] : [String(error)];
  return [`${'code' in error ? error.code : ''} ${error.message}`, ...causesOf(error.cause)];
}

/** `fetch` says only that it failed. The reason is at the end of its chain of causes. */
export function rootCause(error: unknown): string {
  return error instanceof Error && error.cause ? rootCause(error.cause) : messageOf(error);
}

/** The cause and the fix, where a proxy or a certificate stopped a request. It takes an error, or git's output. */
export function networkAdvice(error: unknown): string | null {
  const text = causesOf(error).join('\n');
  const status = PROXY_STATUS.exec(text)?.slice(1).find(Boolean);
  if (status === '407') {
    return 'The proxy wants a login, or refuses the one given. Set HTTPS_PROXY to http://user:password@host:port.';
  }
  if (status) {
    return `The proxy refuses the connection with ${status}. Have it allow that host, or name the host in NO_PROXY.`;
  }
  if (BAD_CERTIFICATE.test(text)) {
    return "The certificate is out of date or for another name. Check the address and this machine's clock.";
  }
  if (!UNTRUSTED.test(text)) return null;
  return "The certificate is from an unknown authority. Set NODE_EXTRA_CA_CERTS to a file with that authority's certificate.";
}
