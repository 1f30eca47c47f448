import type { Registries } from './registries.ts';

type Env = Record<string, string>;

const LOOPBACK = ['localhost', '127.0.0.1', '::1'];
/** From 3.9 on, Maven heeds Java's proxy settings only when it is told to. */
const MAVEN_OPTIONS = ['connector.http', 'transport.apache'].map((name) => `-Daether.${name}.useSystemProperties=true`);

/** Java splits the variable at spaces, and knows both kinds of quote but no backslash. */
function quoteForJava(option: string): string {
  return /[\s'"]/.test(option) ? `"${option.replaceAll('"', `"'"'"`)}"` : option;
}

/** Options that every JVM takes. Those that `env` already holds come later, and so win. */
export function withJavaOptions(env: Env, options: string[]): Env {
  const all = [...options.map(quoteForJava), env.JAVA_TOOL_OPTIONS].filter(Boolean);
  return all.length > 0 ? { ...env, JAVA_TOOL_OPTIONS: all.join(' ') } : env;
}

function javaProxyOptions(scheme: string, address: string): string[] {
  const spelled = address.includes('://') ? address : `http://${address}`;
  if (!URL.canParse(spelled)) return [];
  const { hostname, port } = new URL(spelled);
  return [`-D${scheme}.proxyHost=${hostname}`, `-D${scheme}.proxyPort=${port || 80}`];
}

/** Names a proxy in each way that a package manager expects: Java and Yarn 2 and later ignore `HTTPS_PROXY`. */
export function withProxy(env: Env, { http, https, noProxy }: Registries['proxy']): Env {
  if (!http && !https) return env;
  const direct = [...noProxy.split(/[,\s]+/).filter(Boolean), ...LOOPBACK];
  const usual = Object.entries({ HTTP_PROXY: http, HTTPS_PROXY: https, NO_PROXY: direct.join(',') });
  const variables = [
    ...usual,
    ...usual.map(([name, value]) => [name.toLowerCase(), value]),
    ...Object.entries({ YARN_HTTP_PROXY: http, YARN_HTTPS_PROXY: https }),
  ];
  const directForJava = direct.map((host) => host.replace(/^\./, '*.').replace(/^::1$/, '[::1]'));
  return withJavaOptions({ ...env, ...Object.fromEntries(variables.filter(([, value]) => value)) }, [
    ...javaProxyOptions('http', http),
    ...javaProxyOptions('https', https),
    `-Dhttp.nonProxyHosts=${directForJava.join('|')}`,
    ...MAVEN_OPTIONS,
  ]);
}
