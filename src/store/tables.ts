import type { Generated, Kysely } from 'kysely';

// Documents are JSON in `text` columns, because `jsonb` refuses the NUL that users' text can hold.
// Times are milliseconds since the epoch.
export interface Tables {
  repositories: { id: string; document: string };
  issues: {
    id: string;
    repository_id: string;
    number: number | null;
    pull_number: number | null;
    branch: string | null;
    import_key: string | null;
    title: string;
    state: string;
    priority: number;
    created_at: number;
    updated_at: number;
    /** Set while the issue is in its repository's queue. */
    queue_entry: string | null;
    document: string;
  };
  events: {
    seq: Generated<number>;
    issue_id: string;
    key: string | null;
    type: string;
    actor: string;
    at: number;
    /** The issue's state afterwards. */
    state: string;
    refusal: string | null;
    body: string;
  };
  deliveries: {
    seq: Generated<number>;
    guid: string;
    partition_key: string;
    body: string;
    received_at: number;
    processed_at: number | null;
  };
  patches: { key: string; data: Uint8Array };
  agent_runs: {
    id: string;
    issue_id: string;
    repository_id: string;
    attempt: number;
    lease: string;
    role: string;
    task: string | null;
    host: string;
    started_at: number;
    ended_at: number | null;
    outcome: string | null;
    /** The most that it may spend while it runs. */
    reserved_usd: number;
    cost_usd: number;
    input_tokens: number;
    output_tokens: number;
  };
  activity: { seq: Generated<number>; run_id: string; at: number; kind: string; text: string };
  issue_counters: { day: string; count: number };
  own_commits: { issue_id: string; sha: string };
  notes: { repository_id: string; id: string; at: number; document: string };
  dismissals: { repository_id: string; digest: string; document: string };
  /** `document` is the queue as it was last formed. */
  queues: { repository_id: string; document: string | null; pause: string | null };
  github_writes: { issue_id: string; part: string; value: string };
  /** How far a periodic sweep has come. */
  cursors: { name: string; at: number };
  cache: { key: string; value: string; expires_at: number };
  runners: { id: string; seen_at: number; document: string };
}

/** The database, or a transaction on it. Inside a transaction, use nothing else: PGlite has one connection. */
export type Db = Kysely<Tables>;

/** Text for a plain column. */
export function storable(text: string): string {
  return text.replaceAll('\0', '\ufffd');
}
