import type { Entry } from '../actions/catalogue.ts';
import { withSession } from './session.ts';
import { EXIT } from './terminal.ts';

export function perform(entry: Entry, input: object, options: { json?: boolean }): Promise<number> {
  return withSession(options, async ({ client, terminal }) => {
    const output = await client.call(entry.name, input as never);
    terminal.result(output, JSON.stringify(output, null, 2));
    return EXIT.done;
  });
}
