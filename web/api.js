export const SIGNED_OUT = 'swell:signed-out';

async function send(path, options) {
  const response = await fetch(path, options).catch(() => {
    throw new Error('Swell did not answer. Check that the server is running.');
  });
  const value = await response.json().catch(() => ({ error: `The server answered with status ${response.status}.` }));
  if (response.ok) return value;
  if (response.status === 401) dispatchEvent(new Event(SIGNED_OUT));
  throw new Error(value.error);
}

export function call(action, input = {}) {
  const headers = { 'content-type': 'application/json' };
  return send(`/api/actions/${action}`, { method: 'POST', headers, body: JSON.stringify(input) });
}

export async function session(method, body) {
  return (await send('/api/session', { method, body })).signedIn;
}
