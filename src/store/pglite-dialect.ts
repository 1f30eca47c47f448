import { setImmediate as nextTurn } from 'node:timers/promises';
import type { PGlite, Transaction } from '@electric-sql/pglite';
import {
  type CompiledQuery,
  type DatabaseConnection,
  type Dialect,
  PostgresAdapter,
  PostgresIntrospector,
  PostgresQueryCompiler,
  type QueryResult,
} from 'kysely';

/** Kysely begins and commits in separate calls, while PGlite holds its one connection for the span of a callback. */
class PGliteConnection implements DatabaseConnection {
  readonly #pglite: PGlite;
  #open: { transaction: Transaction; leave(): void; left: Promise<void> } | null = null;

  constructor(pglite: PGlite) {
    this.#pglite = pglite;
  }

  async executeQuery<Row>(query: CompiledQuery): Promise<QueryResult<Row>> {
    const result = await (this.#open?.transaction ?? this.#pglite).query<Row>(query.sql, [...query.parameters]);
    return { rows: result.rows, numAffectedRows: BigInt(result.affectedRows ?? 0) };
  }

  streamQuery(): never {
    throw new Error('The embedded database does not stream results');
  }

  begin(): Promise<void> {
    return new Promise((begun, failed) => {
      const left: Promise<void> = this.#pglite.transaction(
        (transaction) =>
          new Promise<void>((leave) => {
            this.#open = { transaction, leave, left };
            begun();
          }),
      );
      left.catch(failed);
    });
  }

  async end(outcome: 'commit' | 'rollback'): Promise<void> {
    const open = this.#open;
    this.#open = null;
    try {
      if (outcome === 'rollback') await open?.transaction.rollback();
    } finally {
      open?.leave();
    }
    await open?.left;
  }
}

export function pgliteDialect(pglite: PGlite): Dialect {
  return {
    createAdapter: () => new PostgresAdapter(),
    createQueryCompiler: () => new PostgresQueryCompiler(),
    createIntrospector: (db) => new PostgresIntrospector(db),
    createDriver: () => ({
      init: async () => {},
      // PGlite does no I/O, so busy jobs would go from query to query and keep webhooks from being read.
      acquireConnection: () => nextTurn(new PGliteConnection(pglite)),
      beginTransaction: (connection: PGliteConnection) => connection.begin(),
      commitTransaction: (connection: PGliteConnection) => connection.end('commit'),
      rollbackTransaction: (connection: PGliteConnection) => connection.end('rollback'),
      releaseConnection: async () => {},
      destroy: () => pglite.close(),
    }),
  };
}
