import { fileURLToPath } from 'node:url';
import { InputError, messageOf } from '../../../schemas/errors.ts';
import { loginEnv } from '../../settings/login-env.ts';
import { keepRelay } from '../eviction.ts';
import { createRelay } from './relay.ts';
import { openWire, type RelayCalls } from './wire.ts';

await keepRelay(fileURLToPath(new URL('../../../..', import.meta.url)));
const relay = createRelay(loginEnv());

const wire = openWire(process.stdin, process.stdout, async (json) => {
  // The sender is the very build of Swell that installed this file.
  const { id, name, options } = JSON.parse(json) as { id: number; name: keyof RelayCalls; options: never };
  try {
    wire.send({ id, value: (await relay.calls[name](options)) ?? null });
  } catch (error) {
    const message = messageOf(error).replace('under SWELL_DATA_DIR', 'on that host');
    wire.send({ id, error: { message, mendable: error instanceof InputError } });
  }
});

await wire.closed;
await relay.close();
process.exit();
