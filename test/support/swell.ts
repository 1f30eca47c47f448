import { type Surroundings, swellEnvironment } from './swell-environment.ts';
import { type Env, launch } from './swell-process.ts';
import { until } from './until.ts';

export { swellEnvironment };

interface Options extends Surroundings {
  cwd?: string;
  input?: string | Buffer;
}

export type Swell = Awaited<ReturnType<typeof startSwell>>;

const NEEDS_NO_DATABASE = /^(convert|restore|help|--help|--version)$/;

/** Starts the built binary and does not wait. What `env` leaves open is fresh, and is removed when it ends. */
export async function spawnSwell(args: string[], { cwd, input, ...surroundings }: Options = {}) {
  const database = !args.some((arg) => NEEDS_NO_DATABASE.test(arg));
  const place = await swellEnvironment({ database, ...surroundings });
  try {
    const swell = launch(args, { env: place.env, cwd: cwd ?? place.cwd, input });
    swell.finished.then(place.remove);
    return { ...swell, env: place.env, url: `http://127.0.0.1:${place.env.PORT}` };
  } catch (error) {
    place.remove();
    throw error;
  }
}

export async function runSwell(args: string[], options?: Options) {
  return (await spawnSwell(args, options)).finished;
}

async function isReady(url: string) {
  const response = await fetch(`${url}/readyz`, { signal: AbortSignal.timeout(5000) }).catch(() => null);
  await response?.body?.cancel();
  return response?.ok;
}

/** Starts `serve` or `runner` and waits until it takes work. */
export async function startSwell(args: string[], env: Env = {}, options: Omit<Options, 'env'> = {}) {
  const swell = await spawnSwell(args, { ...options, env });
  try {
    await until('it to be ready', () => {
      if (swell.quit()) throw new Error('It ended');
      return args[0] === 'runner' ? swell.output().includes('Runner started') : isReady(swell.url);
    });
    return swell;
  } catch (error) {
    await swell.kill();
    throw new Error(`swell ${args.join(' ')} did not start. ${(error as Error).message}:\n${swell.output()}`);
  }
}
