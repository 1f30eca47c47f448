import { randomBytes } from 'node:crypto';
import { getJavaProxyAgentJarPathAsync } from '@anthropic-ai/sandbox-runtime/dist/sandbox/java-proxy-agent.js';
import { wrapCommandWithSandboxMacOS } from '@anthropic-ai/sandbox-runtime/dist/sandbox/macos-sandbox-utils.js';
import { quote } from '../quote.ts';
import type { Mount } from './mounts.ts';
import type { Backend } from './sandbox.ts';

const DEVICES = ['/dev/null', '/dev/stdout', '/dev/stderr', '/dev/tty', '/dev/dtracehelper'];

/** macOS: a Seatbelt profile. Commands share the machine's loopback there, so the egress proxy asks for a token. */
export async function seatbelt(): Promise<Backend> {
  // Java takes a proxy's password only from code that runs inside it.
  const javaAgent = await getJavaProxyAgentJarPathAsync();
  return {
    programs: javaAgent ? [javaAgent] : [],
    listener: () => ({ listen: { host: '127.0.0.1', port: 0 }, token: randomBytes(16).toString('hex') }),
    async wrap({ script, mounts, proxy }) {
      const paths = (...kinds: Mount['access'][]): string[] =>
        mounts.filter(({ access, path }) => kinds.includes(access) && path !== '/').map(({ path }) => path);
      const line = await wrapCommandWithSandboxMacOS({
        command: `. ${quote(script)}`,
        binShell: '/bin/bash',
        needsNetworkRestriction: true,
        httpProxyPort: proxy?.port,
        proxyAuthToken: proxy?.token,
        allowLocalBinding: true,
        allowUnixSockets: paths('write'),
        allowGitConfig: true,
        readConfig: {
          denyOnly: [],
          literalDenyOnly: paths('hidden', 'empty'),
          literalAllowWithinDeny: paths('read', 'write'),
        },
        writeConfig: { allowOnly: DEVICES, literalAllowOnly: paths('write'), denyWithinAllow: [] },
      });
      return {
        // A first-level bash whose input is a socket reads ~/.bashrc.
        argv: ['/bin/sh', '-c', `export SHLVL=1; exec ${line}`],
        proxyUrl: proxy ? `http://srt:${proxy.token}@127.0.0.1:${proxy.port}` : '',
        prelude: [],
        javaOptions: ['-Djava.net.preferIPv4Stack=true', ...(javaAgent ? [`-javaagent:${javaAgent}`] : [])],
      };
    },
  };
}
