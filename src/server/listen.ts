import { once } from 'node:events';
import type { Server } from 'node:http';
import { InputError, messageOf } from '../../schemas/errors.ts';
import type { Settings } from '../../schemas/settings.ts';

export async function listenOn(server: Server, { host, port }: Settings): Promise<void> {
  try {
    await once(server.listen(port, host), 'listening');
  } catch (error) {
    throw new InputError(`Swell cannot listen on ${host}:${port} (${messageOf(error)}). Change HOST or PORT.`);
  }
}
