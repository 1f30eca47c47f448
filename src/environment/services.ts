import type { Config } from '../../schemas/config.ts';
import type { Workspace } from '../git/workspace.ts';
import type { Confinement } from '../host/host.ts';

function script(text: string): string {
  return text.replaceAll('\r\n', '\n').replaceAll('\0', '');
}

/** The repository's services for one command. An agent does not require them, since it may be there to mend one. */
export function servicesFor({ services }: Config, { path }: Workspace, required: boolean): Confinement['services'] {
  const list = Object.entries(services).map(([name, { run, ready, env, ready_seconds }]) => ({
    name,
    run: script(run),
    ready: script(ready),
    env: Object.fromEntries(Object.entries(env).map(([variable, value]) => [variable, script(String(value))])),
    seconds: ready_seconds,
  }));
  return list.length > 0 ? { list, cwd: path, required } : undefined;
}
