import { stringify } from 'yaml';
import { z } from 'zod';
import { Config, type Policy, type ServiceConfig } from '../../../schemas/config.ts';
import type { LeftOut } from '../../../schemas/init.ts';
import type { CheckContext } from '../../environment/check-context.ts';
import { openRootFolder } from '../../environment/folder.ts';
import { parseAs, recordOf, Text, table } from '../../environment/project-files.ts';
import { excerpt, plainText } from '../../environment/run-in-workspace.ts';
import { portsOf, serve } from '../../environment/start-services.ts';
import { openWorkspace } from '../../git/workspace.ts';
import { writtenService } from '../../render/config-file.ts';
import { omission } from './prove-commands.ts';

const WORKFLOW = /^\.github\/workflows\/[^/]+\.ya?ml$/;
const MOST_SERVICES = 8;
const EXPRESSION = /\$\{\{\s*(.*?)\s*\}\}/g;
const HEALTH_COMMAND = /--health-cmd[=\s]+(?:"((?:\\.|[^"\\])*)"|'([^']*)'|(\S+))/;

// Every scalar is read as text, so that `16.10` and `0123` stay as they are written.
const CiService = table({ image: Text, env: recordOf(Text), ports: z.array(Text).catch([]), options: Text });
const Job = table({
  env: recordOf(Text),
  strategy: table({ matrix: recordOf(z.unknown()) }),
  services: recordOf(
    z.preprocess((service) => (typeof service === 'string' ? { image: service } : service), CiService),
  ),
});
const Workflow = table({ env: recordOf(Text), jobs: recordOf(Job) });

export interface CiServices {
  services: Record<string, ServiceConfig>;
  leftOut: LeftOut[];
}

/** Fills in `env` and the matrix's first entry. Null where any other expression stays, such as a secret. */
function evaluate(text: string, { env, strategy }: z.infer<typeof Job>): string | null {
  const { include, ...axes } = strategy.matrix;
  const first = (value: unknown): unknown => (Array.isArray(value) ? value[0] : undefined);
  const matrix = {
    ...Object(first(include)),
    ...Object.fromEntries(Object.entries(axes).map(([name, values]) => [name, first(values)])),
  };
  const filled = text.replace(EXPRESSION, (whole, expression: string) => {
    const value = expression.split('.').reduce<unknown>((inner, key) => Object(inner)[key], { env, matrix });
    return typeof value === 'string' ? value : whole;
  });
  return filled.includes('${{') ? null : filled;
}

function translate(service: z.infer<typeof CiService>, job: z.infer<typeof Job>): { given: object; unknown: string[] } {
  const env = Object.entries(service.env).map(([name, value]) => [name, evaluate(value, job)] as const);
  const ports = service.ports.flatMap((entry) => {
    const [, outer, inner] = /(?:^|:)(?:(\d+):)?(\d+)(?:\/tcp)?$/.exec(evaluate(entry, job) ?? '') ?? [];
    if (!inner) return [];
    return outer && outer !== inner ? `${outer}:${inner}` : Number(inner);
  });
  const [, double, single, bare] = HEALTH_COMMAND.exec(evaluate(service.options, job) ?? '') ?? [];
  const given = {
    image: evaluate(service.image, job) ?? service.image,
    port: ports.length > 1 ? ports : ports[0],
    ready: double?.replace(/\\(["\\$])/g, '$1') ?? single ?? bare,
    env: Object.fromEntries(env.filter(([, value]) => value !== null)),
  };
  return { given, unknown: env.flatMap(([name, value]) => (value === null ? name : [])) };
}

function outerPorts(service: ServiceConfig): number[] {
  return portsOf(service).map(({ outer }) => outer);
}

/** The services of these workflows that are not configured. Of two with one name or one port, the first counts. */
export function servicesIn(workflows: string[], configured: Config['services']): CiServices {
  const found: CiServices = { services: {}, leftOut: [] };
  const seen = new Set(Object.keys(configured));
  for (const { env, jobs } of workflows.map((text) => parseAs('yamlText', Workflow, text))) {
    for (const job of Object.values(jobs)) {
      for (const [name, service] of Object.entries(job.services)) {
        if (seen.has(name) || !service.image) continue;
        seen.add(name);
        const leave = (why: string, what = `the service ${name}`): void => void found.leftOut.push(omission(what, why));
        const { given, unknown } = translate(service, { ...job, env: { ...env, ...job.env } });
        const { data, error } = Config.shape.services.safeParse({ [name]: given });
        const proposed = data?.[name];
        const taken = Object.values({ ...configured, ...found.services }).flatMap(outerPorts);
        if (!proposed) leave(z.prettifyError(error ?? new z.ZodError([])));
        else if (outerPorts(proposed).some((port) => taken.includes(port))) leave('another service has its port');
        else if (Object.keys(found.services).length === MOST_SERVICES) leave(`only ${MOST_SERVICES} are tried`);
        else {
          found.services[name] = proposed;
          for (const variable of unknown) leave('only CI knows its value', `${variable} of the service ${name}`);
        }
      }
    }
  }
  return found;
}

/** The services of the base's CI workflows that come up on this host. */
export async function proveCiServices(context: CheckContext, { commit, config }: Policy): Promise<CiServices> {
  const root = await openRootFolder(context.mirror, commit);
  const workflows = await Promise.all(root.find(WORKFLOW).map((path) => root.read(path)));
  const { services, leftOut } = servicesIn(workflows, config.services);
  const proved: CiServices = { services: {}, leftOut };
  for (const [name, service] of Object.entries(services)) {
    const workspace = await openWorkspace({ ...context, commit });
    const { failure } = await serve(context, { ...config, services: { [name]: service } }, workspace).finally(() =>
      workspace.dispose(),
    );
    if (!failure) {
      proved.services[name] = service;
      continue;
    }
    const written = stringify(writtenService(service), { collectionStyle: 'flow', lineWidth: 0 }).trim();
    const why = context.secrets.redact(plainText(`${failure.ending} ${excerpt(failure.log, 300)}`));
    leftOut.push(omission(`the service ${name}: ${written}`, why.trim()));
  }
  return proved;
}
