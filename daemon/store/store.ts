import { randomBytes } from 'node:crypto';
import { existsSync } from 'node:fs';
import Database from 'better-sqlite3';
import { isGroupMac, parseMac, readMac, type Mac } from '../../codec/mac.ts';
import type { MigrationAdvert } from '../../protocols/spb/paths/network.ts';
import type { Change } from '../config/overlay.ts';
import type { EventRow } from '../shapes.ts';
import { EVENTS_KEPT, type Saved, type Update } from './records.ts';

/** "SPBD". */
const APPLICATION_ID = 0x53504244;

/** Entry N takes the schema from version N to N + 1. Append only: a released entry never changes. */
const MIGRATIONS: readonly string[] = [
  `CREATE TABLE identity (id INTEGER PRIMARY KEY CHECK (id = 1), system_id TEXT NOT NULL) STRICT;
   CREATE TABLE sequences (system_id TEXT PRIMARY KEY, sequence INTEGER NOT NULL) STRICT;
   CREATE TABLE changes (item TEXT PRIMARY KEY, value TEXT NOT NULL, base TEXT NOT NULL, time TEXT NOT NULL) STRICT;
   CREATE TABLE events (
     id INTEGER PRIMARY KEY, time TEXT NOT NULL, level TEXT NOT NULL, kind TEXT NOT NULL, port TEXT, message TEXT NOT NULL
   ) STRICT;
   PRAGMA application_id = ${APPLICATION_ID}`,
  `CREATE TABLE moves (
     isid INTEGER PRIMARY KEY, "from" INTEGER NOT NULL, "to" INTEGER NOT NULL,
     stage TEXT NOT NULL CHECK (stage IN ('waiting', 'receiving', 'sending'))
   ) STRICT`,
];

type ChangeRecord = Record<keyof Change, string>;

/** What a bridge remembers across restarts. Every call blocks, so the daemon makes them from another thread. */
export class Store {
  private readonly database: Database.Database;

  /** Nothing is written until the file is known to be sound, ours, and of a version that we can read. */
  constructor(path: string | Buffer) {
    this.database = new Database(path);
    try {
      // A commit has reached the disk, and so has the removal of its journal, before it returns.
      this.database.pragma('synchronous = EXTRA');
      this.migrate(this.inspect());
    } catch (error) {
      this.close();
      throw error;
    }
  }

  /** In memory. The file is only read. */
  static copyOf(path: string): Store {
    if (!existsSync(path)) return new Store(':memory:');
    const original = new Database(path, { readonly: true });
    try {
      return new Store(original.serialize());
    } finally {
      original.close();
    }
  }

  /** With no configured system ID, makes one on the first call. */
  load(configured: Mac | undefined): Saved {
    const systemId = configured ?? this.systemId();
    const sequence = this.database.prepare('SELECT sequence FROM sequences WHERE system_id = ?').pluck().get(systemId);
    const changes = this.database.prepare('SELECT * FROM changes ORDER BY rowid').all() as ChangeRecord[];
    const moves = this.database.prepare('SELECT * FROM moves').all() as MigrationAdvert[];
    return {
      ...(moves.length > 0 && { moves }),
      ...(configured !== undefined && configured === this.storedId() && { generated: configured }),
      systemId,
      sequence: (sequence as number | undefined) ?? 0,
      changes: changes.map((row) => ({ ...row, value: JSON.parse(row.value), base: JSON.parse(row.base) })),
      events: this.database.prepare('SELECT * FROM events ORDER BY id').all() as EventRow[],
    };
  }

  /** All of it, or none. */
  save({ sequence, put = [], remove = [], events = [], moves, formerIsids }: Update): void {
    const each = (sql: string, rows: readonly unknown[]): void => {
      const statement = this.database.prepare(sql);
      for (const row of rows) statement.run(row);
    };
    this.database.transaction(() => {
      each('REPLACE INTO sequences VALUES (@systemId, @value)', sequence ? [sequence] : []);
      each('DELETE FROM changes WHERE item = ?', remove);
      each(
        `INSERT INTO changes VALUES (@item, @value, @base, @time)
         ON CONFLICT DO UPDATE SET value = excluded.value, base = excluded.base, time = excluded.time`,
        put.map((change) => ({ ...change, value: JSON.stringify(change.value), base: JSON.stringify(change.base) })),
      );
      if (formerIsids) each('DELETE FROM moves WHERE isid = ?', formerIsids);
      else if (moves) this.database.exec('DELETE FROM moves');
      each('REPLACE INTO moves VALUES (@isid, @from, @to, @stage)', moves ?? []);
      each('REPLACE INTO events VALUES (@id, @time, @level, @kind, @port, @message)', events);
      each('DELETE FROM events WHERE id <= (SELECT max(id) FROM events) - ?', [EVENTS_KEPT]);
    })();
  }

  close(): void {
    this.database.close();
  }

  private storedId(): string | undefined {
    return this.database.prepare('SELECT system_id FROM identity').pluck().get() as string | undefined;
  }

  private systemId(): Mac {
    const stored = this.storedId();
    const systemId = stored === undefined ? makeSystemId() : parseMac(stored);
    if (systemId === undefined || isGroupMac(systemId)) throw new Error('its system ID is not a unicast address');
    if (stored === undefined) this.database.prepare('INSERT INTO identity VALUES (1, ?)').run(systemId);
    return systemId;
  }

  /** Returns the version of the schema. */
  private inspect(): number {
    const ask = (pragma: string): unknown => this.database.pragma(pragma, { simple: true });
    const version = ask('user_version') as number;
    if (version > MIGRATIONS.length) {
      throw new Error(`a newer spbd wrote it (schema ${version}, and this one knows ${MIGRATIONS.length})`);
    }
    const isBlank = version === 0 && ask('schema_version') === 0;
    if (!isBlank && ask('application_id') !== APPLICATION_ID) throw new Error("it is another program's database");
    const verdict = ask('quick_check(1)');
    if (verdict !== 'ok') throw new Error(`it is damaged (${String(verdict).split('\n').at(-1)})`);
    return version;
  }

  private migrate(version: number): void {
    if (version === MIGRATIONS.length) return;
    this.database.transaction(() => {
      for (const migration of MIGRATIONS.slice(version)) this.database.exec(migration);
      this.database.pragma(`user_version = ${MIGRATIONS.length}`);
    })();
  }
}

/** Locally administered and unicast. */
function makeSystemId(): Mac {
  const bytes = randomBytes(6);
  bytes[0] = 0x02;
  return readMac(bytes, 0);
}
