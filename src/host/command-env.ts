import { dirname, join } from 'node:path';
import { LOOPBACK, type Proxies, withScheme } from '../network/proxy-variables.ts';
import { isWithin } from './files.ts';
import type { ProcessSpec } from './host.ts';
import { quote } from './quote.ts';
import type { HomeFile } from './registries.ts';

type Env = Record<string, string>;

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
  const spelled = withScheme(address);
  if (!URL.canParse(spelled)) return [];
  const { hostname, port } = new URL(spelled);
  return [`-D${scheme}.proxyHost=${hostname}`, `-D${scheme}.proxyPort=${port || 80}`];
}

/** Names a proxy in each way that a package manager expects: Java and Yarn 2 and later ignore `HTTPS_PROXY`. */
export function withProxy(env: Env, { http, https, noProxy }: Proxies): Env {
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

/**
 * A command line that first puts the files that are missing into the command's home. The command does that itself,
 * under its own confinement, because an earlier one may have left symlinks there.
 */
export function withHomeFiles({ argv, env, confinement }: ProcessSpec, files: HomeFile[]): ProcessSpec['argv'] {
  const lines = files.flatMap(({ variable, folder, name, text }) => {
    const path = join((variable && env[variable]) || join(env.HOME ?? '/', folder), name);
    if (!confinement?.writable.some((writable) => isWithin(path, writable))) return [];
    const write = `${quote('mkdir', '-p', dirname(path))} && printf %s ${quote(text)} > ${quote(path)}`;
    return [`[ -e ${quote(path)} ] || { ${write}; } 2>/dev/null`];
  });
  return lines.length > 0 ? ['/bin/sh', '-c', [...lines, 'exec "$@"'].join('\n'), 'swell', ...argv] : argv;
}
