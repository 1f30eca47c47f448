import type { IncomingHttpHeaders } from 'node:http';
import type { Refusal } from '../state/refusal.ts';
import type { Json } from '../state/world.ts';

export interface Incoming {
  method: string;
  url: URL;
  headers: IncomingHttpHeaders;
  bytes: Buffer;
  /** The request's line in the log, which is filled in as more becomes known. */
  record: RequestRecord;
}

export interface RequestRecord {
  method: string;
  path: string;
  query: Record<string, string>;
  /** GitHub's operation id such as `issues/create-comment`, or `graphql`, `git/fetch`, `git/push`. */
  operation: string | null;
  body: Json;
  by: string | null;
  /** 0 until it is answered, and for a dropped connection. */
  status: number;
  at: number;
}

export class Answer {
  status: number;
  headers: Record<string, string>;
  bytes: Buffer;

  constructor(status: number, bytes: Buffer | string = '', headers: Record<string, string> = {}) {
    this.status = status;
    this.bytes = Buffer.from(bytes);
    this.headers = headers;
  }
}

export function json(status: number, value: Json, headers: Record<string, string> = {}) {
  const marked = JSON.stringify(value, (_, field) => (typeof field === 'bigint' ? { $bigint: String(field) } : field));
  const text = marked.replace(/\{"\$bigint":"(\d+)"\}/g, '$1');
  return new Answer(status, text, { 'content-type': 'application/json; charset=utf-8', ...headers });
}

export function refused({ status, message, errors, headers }: Refusal) {
  return json(status, { message, errors, status: String(status) }, headers);
}
