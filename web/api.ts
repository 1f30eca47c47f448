import type { CommandName, InputOf, OutputOf } from '../src/commands/registry.ts';

export const SIGNED_OUT = 'swell:signed-out';

async function send<Value>(path: string, options: RequestInit): Promise<Value> {
  const response = await fetch(path, options).catch(() => {
    throw new Error('Swell did not answer. Check that the server is running.');
  });
  const value = await response.json().catch(() => ({ error: `The server answered with status ${response.status}.` }));
  if (response.ok) return value;
  if (response.status === 401) dispatchEvent(new Event(SIGNED_OUT));
  throw new Error(value.error);
}

export function call<Name extends CommandName>(name: Name, input: InputOf<Name>): Promise<OutputOf<Name>> {
  const headers = { 'content-type': 'application/json' };
  return send(`/api/actions/${name}`, { method: 'POST', headers, body: JSON.stringify(input) });
}

export async function session(method: 'GET' | 'POST' | 'DELETE', body?: string): Promise<boolean> {
  return (await send<{ signedIn: boolean }>('/api/session', { method, body })).signedIn;
}

/** What each part of an issue's page is given. */
export type IssueProps = { page: OutputOf<'dashboard.issue'> };
