import type { Mac } from '../../codec/mac.ts';
import { withoutCommonEnds } from '../../forwarding/unchanged.ts';
import type { EventRow } from '../shapes.ts';
import { EVENTS_KEPT, type Update } from './records.ts';
import type { StateFile } from './state-file.ts';

const GATHER_MS = 1000;
const RETRY_MS = 10_000;

type Moves = NonNullable<Update['moves']>;

/** There is a row for every service, and a change touches few. */
function movesUpdate(before: Moves | undefined, after: Moves | undefined): Update {
  if (before === undefined || after === undefined) return { moves: after };
  const [gone, moves] = withoutCommonEnds(
    before,
    after,
    (a, b) => a.isid === b.isid && a.from === b.from && a.to === b.to && a.stage === b.stage,
  );
  return { moves, formerIsids: gone.map(({ isid }) => isid) };
}

/** Writes in the background what nobody waits for: events, sequence numbers and moves. A failure only delays them. */
export class Journal {
  /** Why the last write failed, if it did. */
  failure: string | undefined;
  private events: EventRow[] = [];
  private sequence: Update['sequence'];
  private moves: Update['moves'];
  /** What the file holds once the writes under way are done. Undefined if that is not known. */
  private sentMoves: Update['moves'];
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
  noteMigrations(moves: Moves): void {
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
    const update = { sequence, events, ...movesUpdate(this.sentMoves, moves) };
    this.sentMoves = moves ?? this.sentMoves;
    try {
      await this.file.save(update);
      this.failure = undefined;
      if (this.sequence === sequence) this.sequence = undefined;
      if (this.moves === moves && this.sentMoves === moves) this.moves = undefined;
      this.events = this.events.filter(({ id }) => id > (events.at(-1)?.id ?? 0));
    } catch (error) {
      if (moves !== undefined) this.sentMoves = undefined;
      this.moves ??= moves;
      const isNews = this.failure === undefined;
      this.failure = (error as Error).message;
      if (isNews) this.onFailure(this.failure);
    }
  }
}
