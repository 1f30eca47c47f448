import type { Confinement, ProcessSpec } from './host.ts';
import { quote } from './quote.ts';

type Services = NonNullable<Confinement['services']>;

const EXIT_CODE = 125;
const HEADLINE = /^swell: (the service .*)\n/;
const LOG_BYTES = 4000;
const NO_LOOPBACK = 'needs a loopback of its own, which only the sandbox on Linux gives';

/** $1 is the file of the service's exit code, $2 a shell and $3 `ready`. One that exits with 0 has become a daemon. */
const POLL = `until "$2" -ec "$3" >"$1.ready" 2>&1; do
  case $(cat "$1" 2>/dev/null) in ''|0) sleep 0.05 ;; *) exit 1 ;; esac
done`;

function startOne({ name, run, ready, env, seconds }: Services['list'][number], { cwd, required }: Services): string {
  const [log, exit] = ['log', 'exit'].map((kind) => `"$folder"/${quote(`${name}.${kind}`)}`);
  const variables = Object.entries(env).map(([variable, value]) => `export ${quote(`${variable}=${value}`)}`);
  return `(
  cd -- ${quote(cwd)}
  ${variables.join('\n')}
  ( { "$shell" -ec ${quote(run)}; echo $? >${exit}; } >${log} 2>&1 & )
  timeout -s KILL ${seconds} sh -c ${quote(POLL)} sh ${exit} "$shell" ${quote(ready)} || exit 1
) </dev/null >/dev/null 2>&1 || {
  code=$(cat ${exit} 2>/dev/null)
  case $code in ''|0) why='was not ready within ${seconds} s' ;; *) why="ended with exit code $code" ;; esac
  echo "swell: the service "${quote(name)}" $why"
  tail -c ${LOG_BYTES} ${log}
  tail -c ${LOG_BYTES} ${exit}.ready
  ${required ? `exit ${EXIT_CODE}` : ':'}
} >&2`;
}

/**
 * A command line that first starts the services, each once the one before it is ready. They share the command's
 * sandbox, so they have its loopback and its temporary folder, and end with it. Without `isolated`, two commands
 * would meet on one port, so none is started.
 */
export function withServices(
  argv: ProcessSpec['argv'],
  services: Services | undefined,
  isolated: boolean,
): ProcessSpec['argv'] {
  const first = services?.list[0];
  if (!first || (!isolated && !services.required)) return argv;
  if (!isolated) {
    return ['/bin/sh', '-c', `echo ${quote(`swell: the service ${first.name} ${NO_LOOPBACK}`)} >&2; exit ${EXIT_CODE}`];
  }
  const script = [
    'shell=$(command -v bash || command -v sh); folder=$TMPDIR/services; mkdir -p "$folder"',
    ...services.list.map((service) => startOne(service, services)),
    'exec "$@"',
  ];
  return ['/bin/sh', '-c', script.join('\n'), 'swell', ...argv];
}

/** Why a command never started, where a service is the reason. */
export function serviceFailure(exitCode: number | null, output: string): string | null {
  return (exitCode === EXIT_CODE && HEADLINE.exec(output)?.[1]) || null;
}
