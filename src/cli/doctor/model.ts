import { messageOf } from '../../../schemas/errors.ts';
import type { Settings } from '../../../schemas/settings.ts';
import { openUplink } from '../../claude/forward.ts';
import { requireModelAccess } from '../../claude/providers.ts';
import { failed, type Outcome, ok, warning } from './finding.ts';

const PATIENCE_MS = 15_000;

/** Asks for the list of models, which costs nothing. */
export async function checkModel({ model, systemEnv }: Settings): Promise<Outcome> {
  requireModelAccess(model);
  const { credential } = model;
  if (!credential)
    return warning('SWELL_AGENT_ENV gives access, which is not tried here. A first `swell run` tries it.');
  const isKey = credential.kind === 'api-key';
  const variable = isKey ? 'ANTHROPIC_API_KEY' : 'CLAUDE_CODE_OAUTH_TOKEN';
  const { origin, pathname } = new URL(model.baseUrl);
  const authentication = isKey ? { 'x-api-key': credential.value } : { authorization: `Bearer ${credential.value}` };
  const uplink = openUplink(systemEnv);
  try {
    const { statusCode, body } = await uplink.request({
      origin,
      path: `${pathname.replace(/\/$/, '')}/v1/models`,
      method: 'GET',
      headers: { ...authentication, 'anthropic-version': '2023-06-01' },
      signal: AbortSignal.timeout(PATIENCE_MS),
    });
    await body.dump();
    if (statusCode === 200) return ok(`${origin} accepts ${variable}.`);
    // A subscription's token may be good for messages and for nothing else.
    if (statusCode === 401 && isKey) return failed(`${origin} refuses ${variable}. Set a valid one.`);
    return warning(
      `${variable} is set but unconfirmed: ${origin} answers ${statusCode} when asked for its models. A first \`swell run\` tries it.`,
    );
  } catch (error) {
    return failed(
      `${origin} does not answer (${messageOf(error)}). Check ANTHROPIC_BASE_URL, and the network or proxy.`,
    );
  } finally {
    await uplink.destroy();
  }
}
