import { messageOf } from '../../../schemas/errors.ts';
import type { Settings } from '../../../schemas/settings.ts';
import { accessHeaders, requireModelAccess, VARIABLE_OF } from '../../claude/providers.ts';
import { networkAdvice } from '../../network/explain.ts';
import { openUplink } from '../../network/uplink.ts';
import { failed, type Outcome, ok, warning } from './finding.ts';

const PATIENCE_MS = 15_000;

/** Asks for the list of models, which costs nothing. */
export async function checkModel({ model, systemEnv }: Settings): Promise<Outcome> {
  requireModelAccess(model);
  const { credential } = model;
  if (!credential)
    return warning('SWELL_AGENT_ENV gives access, which is not tried here. A first `swell run` tries it.');
  const variable = VARIABLE_OF[credential.kind];
  const { origin, pathname } = new URL(model.baseUrl);
  const uplink = openUplink(systemEnv);
  try {
    const { statusCode, body } = await uplink.request({
      origin,
      path: `${pathname.replace(/\/$/, '')}/v1/models`,
      method: 'GET',
      headers: { ...accessHeaders(model), 'anthropic-version': '2023-06-01' },
      signal: AbortSignal.timeout(PATIENCE_MS),
    });
    await body.dump();
    if (statusCode === 200) return ok(`${origin} accepts ${variable}.`);
    // A subscription's token may be good for messages and for nothing else.
    if (statusCode === 401 && credential.kind !== 'oauth')
      return failed(`${origin} refuses ${variable}. Set a valid one.`);
    return warning(
      `${variable} is set but unconfirmed: ${origin} answers ${statusCode} when asked for its models. A first \`swell run\` tries it.`,
    );
  } catch (error) {
    const advice = networkAdvice(error) ?? 'Check ANTHROPIC_BASE_URL, and the network or proxy.';
    return failed(`${origin} does not answer (${messageOf(error)}). ${advice}`);
  } finally {
    await uplink.destroy();
  }
}
