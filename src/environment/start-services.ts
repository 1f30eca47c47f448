import { posix } from 'node:path';
import type { Config, ServiceConfig } from '../../schemas/config.ts';
import type { Workspace } from '../git/workspace.ts';
import type { ServiceLink } from '../host/host.ts';
import { Service, type ServiceSpec } from '../host/service-process.ts';
import type { CheckContext } from './check-context.ts';
import { shellCommand, shellText } from './shell.ts';

type Starter = Pick<CheckContext, 'mirror' | 'signal'>;

export interface Served {
  /** To those that came up. */
  links: ServiceLink[];
  /** Of the first that is not there. `ending` is as in "the service db ended with exit code 1". */
  failure: { ending: string; log: string } | null;
}

export function portsOf({ port = [] }: ServiceConfig): ServiceLink['ports'] {
  return [port].flat().map((entry) => {
    const [outer = 0, inner = outer] = String(entry).split(':').map(Number);
    return { outer, inner };
  });
}

async function describe(
  workspace: Workspace,
  service: ServiceConfig,
  place: { folder: string; network: string[]; links: ServiceLink[]; readOnly: boolean },
): Promise<ServiceSpec> {
  const { folder, network, links, readOnly } = place;
  const env = Object.fromEntries(Object.entries(service.env).map(([name, value]) => [name, shellText(String(value))]));
  const common = { ready: shellText(service.ready ?? ''), seconds: service.ready_seconds, ports: portsOf(service) };
  if (service.image) {
    const image = await workspace.host.provideImage({ name: service.image, forService: true });
    const [program = 'false', ...words] = image.command;
    return {
      ...common,
      argv: service.run ? shellCommand(service.run) : [program, ...words],
      cwd: image.cwd,
      env: { HOME: image.env.HOME ?? '/tmp', ...env },
      confinement: { writable: [], readable: [], network, image: image.folder, serving: { folder, user: image.user } },
    };
  }
  const own = workspace.confinement(network);
  const paths = readOnly ? { writable: [], readable: [...own.readable, ...own.writable] } : own;
  return {
    ...common,
    argv: shellCommand(service.run ?? ''),
    cwd: workspace.path,
    pathPrefix: workspace.pathPrefix,
    env: { CI: 'true', ...workspace.env, HOME: workspace.home, ...env },
    confinement: { ...paths, network, image: workspace.image, services: links, serving: { folder } },
  };
}

/**
 * Starts those of the workspace's services that have not come up yet, each once the one before it is ready. They run
 * until the workspace is disposed of. One that came up and then ended is not started again, since its data is gone.
 * Before setup they cannot write to the workspace, because their files would become part of its snapshot.
 */
export async function serve(
  { mirror, signal }: Starter,
  { services, network }: Config,
  workspace: Workspace,
  { beforeSetup = false }: { beforeSetup?: boolean } = {},
): Promise<Served> {
  const served: Served = { links: [], failure: null };
  const startAll = async (): Promise<void> => {
    for (const [name, config] of Object.entries(services)) {
      let service = workspace.services.get(name);
      if (!service?.link) {
        await service?.stop();
        const folder = posix.join(workspace.home, '../services', name);
        const place = { folder, network, links: served.links, readOnly: beforeSetup };
        service = await Service.start(workspace.host, folder, () => describe(workspace, config, place), signal);
        workspace.services.set(name, service);
      }
      const { link, problem, log } = service;
      if (problem) served.failure ??= { ending: `the service ${name} ${problem}`, log };
      else if (link) served.links = [...served.links, link];
    }
  };
  if (Object.keys(services).length > 0) await mirror.inTurn(`services ${workspace.id}`, startAll, signal);
  return served;
}

/** Where a limit ended a service, that is why a command which used it has failed. */
export function serviceOverLimit({ services }: Workspace): string | undefined {
  const [name, service] = [...services].find(([, { overLimit }]) => overLimit) ?? [];
  return service && `the service ${name} ${service.problem}`;
}

/**
 * Call just after setup. True where it connected to a service, which then holds a part of its work. Otherwise the
 * services that are commands start anew with the next command, as they do in a workspace from a snapshot.
 */
export async function setupUsedServices({ policy, signal }: CheckContext, { services }: Workspace): Promise<boolean> {
  for (const service of services.values()) if (await service.wasUsed(signal)) return true;
  for (const [name, service] of services) {
    if (policy.config.services[name]?.image) continue;
    await service.stop();
    services.delete(name);
  }
  return false;
}
