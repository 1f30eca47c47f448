import { request as httpRequest, type IncomingMessage } from 'node:http';
import { request as httpsRequest } from 'node:https';
import { text } from 'node:stream/consumers';
import { setTimeout as delay } from 'node:timers/promises';
import { InputError, messageOf } from '../../schemas/errors.ts';
import type { Settings } from '../../schemas/settings.ts';
import { API_PATH, type CommandName, type InputOf, type OutputOf } from '../commands/registry.ts';
import type { Engine } from '../main.ts';
import { RUNNER_DIGEST_HEADER, runnerDigest } from '../settings/runner-digest.ts';
import { FolderBusyError, withHolder } from '../store/folder-lock.ts';

const HANDOVER_MS = 60_000;

/** The process that held the database is starting up or has just ended. */
class HolderChangedError extends Error {}

async function post(
  url: URL,
  input: unknown,
  via: { socketPath: string; runner: string } | { token: string },
): Promise<unknown> {
  const response = await new Promise<IncomingMessage>((resolve, reject) => {
    const headers = {
      'content-type': 'application/json',
      ...('token' in via ? { authorization: `Bearer ${via.token}` } : { [RUNNER_DIGEST_HEADER]: via.runner }),
    };
    const socketPath = 'socketPath' in via ? via.socketPath : undefined;
    const send = url.protocol === 'https:' ? httpsRequest : httpRequest;
    send(url, { method: 'POST', headers, socketPath, agent: false }, resolve)
      .on('error', reject)
      .end(JSON.stringify(input));
  });
  if (response.statusCode === 200 && response.headers['content-type'] === 'application/octet-stream') return response;
  const body = await text(response);
  if (response.statusCode === 503 && 'socketPath' in via) throw new HolderChangedError();
  if (response.statusCode === 401)
    throw new InputError(`${url.origin} refused SWELL_ADMIN_TOKEN. Use the server's own.`);
  if (!response.headers['content-type']?.startsWith('application/json')) {
    throw new InputError(`${url.origin} answered ${response.statusCode}, and not as Swell does. Check SWELL_URL.`);
  }
  const value = JSON.parse(body);
  if (response.statusCode === 200) return value;
  throw response.statusCode === 500 ? new Error(value.error) : new InputError(value.error);
}

/** Calls commands wherever the data is: at `SWELL_URL`, in the process that holds the embedded database, or here. */
export class Client {
  readonly #settings: Settings;
  readonly #announce?: (doing: string) => void;
  #engine: Promise<Engine> | null = null;

  constructor(settings: Settings, announce?: (doing: string) => void) {
    this.#announce = announce;
    this.#settings = settings;
  }

  /** Whether this process does the work itself, so that it stops when this process does. */
  get worksHere(): boolean {
    return this.#engine !== null;
  }

  /** The issues that this process has started a runner for. */
  async attended(): Promise<string[]> {
    return [...((await this.#engine?.catch(() => null))?.attended ?? [])];
  }

  async call<Name extends CommandName>(name: Name, input: InputOf<Name>): Promise<OutputOf<Name>> {
    const { serverUrl } = this.#settings;
    const output = serverUrl ? await this.#callServer(serverUrl, name, input) : await this.#callNearby(name, input);
    return output as OutputOf<Name>;
  }

  async close(): Promise<void> {
    await (await this.#engine?.catch(() => null))?.close();
  }

  async #callServer(serverUrl: string, name: string, input: unknown): Promise<unknown> {
    const token = this.#settings.adminToken;
    if (!token) throw new InputError("SWELL_URL is set but SWELL_ADMIN_TOKEN is not. Set it to the server's token.");
    return post(new URL(`${serverUrl.replace(/\/+$/, '')}${API_PATH}${name}`), input, { token }).catch((error) => {
      if (!('code' in error)) throw error;
      throw new InputError(
        `${serverUrl} does not answer (${messageOf(error)}). Check SWELL_URL, and that Swell is up.`,
      );
    });
  }

  async #callNearby(name: string, input: unknown): Promise<unknown> {
    const { dataDir, databaseUrl } = this.#settings;
    const deadline = Date.now() + HANDOVER_MS;
    for (;;) {
      try {
        if (this.#engine || databaseUrl) return await this.#callHere(name, input);
        return await withHolder(dataDir, (socketPath) => {
          return socketPath ? this.#callHolder(socketPath, name, input) : this.#callHere(name, input);
        });
      } catch (error) {
        if (!(error instanceof HolderChangedError || error instanceof FolderBusyError)) throw error;
        if (Date.now() > deadline)
          throw new InputError(`The Swell process that holds ${dataDir} does not answer. Stop it.`);
        await delay(200);
      }
    }
  }

  async #callHolder(socketPath: string, name: string, input: unknown): Promise<unknown> {
    return post(new URL(`http://swell${API_PATH}${name}`), input, {
      socketPath,
      runner: runnerDigest(this.#settings),
    }).catch((error) => {
      // Only what never arrived, or changes nothing, is safe to send again.
      const unsent = error.code === 'ENOENT' || error.code === 'ECONNREFUSED';
      throw unsent || (name === 'run.follow' && !(error instanceof InputError)) ? new HolderChangedError() : error;
    });
  }

  async #callHere(name: string, input: unknown): Promise<unknown> {
    this.#engine ??= import('../main.ts').then(({ openEngine }) => openEngine(this.#settings, this.#announce));
    const engine = await this.#engine.catch((error: unknown) => {
      this.#engine = null;
      throw error;
    });
    return engine.call(name, input);
  }
}
