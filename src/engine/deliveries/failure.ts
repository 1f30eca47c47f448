import { InputError, isTransient } from '../../../schemas/errors.ts';
import { refusalText } from '../../render/replies.ts';
import { type Context, say } from './context.ts';

const UNEXPECTED = "Swell met an error of its own here. The server's log has the details.";

/** Tells a maintainer why their request came to nothing. A fault that may pass is left for the retry. */
export async function answeringFailure(context: Context, number: number, work: () => Promise<void>): Promise<void> {
  try {
    await work();
  } catch (error) {
    if (isTransient(error) || !(await context.isMaintainer(context.sender))) throw error;
    const expected = error instanceof InputError;
    if (!expected) context.services.log.error({ err: error, key: context.key }, 'A request could not be carried out');
    await say(context, number, refusalText(expected ? error.message : UNEXPECTED));
  }
}
