// Stands for a Swell process: starts one command or provides one image, then waits to be killed.
import { pino } from 'pino';
import { openHostPool } from '../../src/host/pool.ts';

const { settings, sandbox, script, image } = JSON.parse(process.argv[2]!);
const { host } = (await openHostPool({ settings, sandbox, log: pino({ enabled: false }) })).tryAcquire()!;
if (image) await host.provideImage(image);
const cwd = `${host.root}/workspaces/one`;
await host.makeFolder(cwd);
const confinement = { writable: [cwd], readable: [], network: [] };
await (await host.spawn({ argv: ['node', '-e', script], cwd, env: {}, confinement })).ended;
