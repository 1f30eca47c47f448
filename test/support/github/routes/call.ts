import type { Json, Repo, Token, User, World } from '../state/world.ts';
import { json } from '../transport/exchange.ts';
import type { Webhooks } from '../transport/webhooks.ts';

export interface Call {
  world: World;
  webhooks: Webhooks;
  repo: Repo;
  token: Token;
  by: User;
  params: Json;
  query: Json;
  body: Json;
  url: URL;
  accept: string;
}

/**
 * By GitHub's operation id: who may call (`app`, `token`, `anyone`, or a permission such as `issues:write`),
 * and the answer. A plain value is a 200, and nothing a 204.
 */
export type Routes = Record<string, [need: string, handle: (call: Call) => unknown]>;

export const created = (value: Json) => json(201, value);

export const pageSize = ({ query }: Call) => Math.min(Number(query.per_page ?? 30), 100);

export function linkTo({ url }: Call, rel: string, parameter: string, value: unknown) {
  const target = new URL(url);
  target.searchParams.set(parameter, String(value));
  return `<${target}>; rel="${rel}"`;
}

/** With `key`, the page is wrapped in an object that also gives the total. */
export function paged<T>(call: Call, items: T[], shape: (item: T) => Json = (item) => item, key?: string, extra = {}) {
  const size = pageSize(call);
  const page = Number(call.query.page ?? 1);
  const last = Math.ceil(items.length / size);
  const shown = items.slice((page - 1) * size, page * size).map((item) => shape(item));
  const link = `${linkTo(call, 'next', 'page', page + 1)}, ${linkTo(call, 'last', 'page', last)}`;
  return json(200, key ? { ...extra, total_count: items.length, [key]: shown } : shown, page < last ? { link } : {});
}
