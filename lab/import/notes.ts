import { shorten } from '../../bridge/config/faults.ts';
import { listSome } from '../../codec/text.ts';

const MOST_LISTED = 12;

/** What an import leaves out or changes: a line for each kind of thing, however many there are of it. */
export class Notes {
  private readonly things = new Map<string, Set<string>>();

  /** With a `thing`, `what` heads a list of them. */
  say(what: string, thing?: string): void {
    const things = this.things.get(what) ?? new Set();
    this.things.set(what, thing === undefined ? things : things.add(shorten(thing)));
  }

  leaveOut(what: string, thing: string): void {
    this.say(`left out ${what}`, thing);
  }

  get lines(): string[] {
    return [...this.things].map(([what, things]) =>
      things.size === 0 ? what : `${what}: ${listSome([...things], MOST_LISTED)}`,
    );
  }
}
