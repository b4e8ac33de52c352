import type { Mac } from '../../codec/mac.ts';
import type { EventRow } from '../shapes.ts';
import { EVENTS_KEPT, type Update } from './records.ts';
import type { StateFile } from './state-file.ts';

const GATHER_MS = 1000;
const RETRY_MS = 10_000;

/** Writes in the background what nobody waits for: events, sequence numbers and moves. A failure only delays them. */
export class Journal {
  /** Why the last write failed, if it did. */
  failure: string | undefined;
  private events: EventRow[] = [];
  private sequence: Update['sequence'];
  private moves: Update['moves'];
  private timer: NodeJS.Timeout | undefined;

  constructor(
    private readonly file: StateFile,
    private readonly onFailure: (message: string) => void,
  ) {}

  noteEvent(event: EventRow): void {
    if (this.events.push(event) > EVENTS_KEPT) this.events.shift();
    this.schedule();
  }

  noteSequence(systemId: Mac, value: number): void {
    this.sequence = { systemId, value };
    this.schedule();
  }

  /** A crash that forgot a move would cut its service off, so these are not gathered. */
  noteMigrations(moves: NonNullable<Update['moves']>): void {
    this.moves = moves;
    void this.write();
    this.schedule();
  }

  /** Makes a last attempt. */
  async close(): Promise<void> {
    await this.write();
    clearTimeout(this.timer);
  }

  private schedule(): void {
    const due = async (): Promise<void> => {
      await this.write();
      this.timer = undefined;
      if (this.pending) this.schedule();
    };
    this.timer ??= setTimeout(due, this.failure === undefined ? GATHER_MS : RETRY_MS).unref();
  }

  private get pending(): boolean {
    return this.events.length > 0 || this.sequence !== undefined || this.moves !== undefined;
  }

  async write(): Promise<void> {
    if (!this.pending) return;
    const { sequence, moves } = this;
    const events = [...this.events];
    try {
      await this.file.save({ sequence, events, moves });
      this.failure = undefined;
      if (this.sequence === sequence) this.sequence = undefined;
      if (this.moves === moves) this.moves = undefined;
      this.events = this.events.filter(({ id }) => id > (events.at(-1)?.id ?? 0));
    } catch (error) {
      const isNews = this.failure === undefined;
      this.failure = (error as Error).message;
      if (isNews) this.onFailure(this.failure);
    }
  }
}
