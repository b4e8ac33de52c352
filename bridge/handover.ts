/** What a bridge leaves to the one that takes its place. docs/protocols/restart.md has the rules. */
import { z } from 'zod';
import type { Mac } from '../codec/mac.ts';
import { seconds, type Duration } from '../forwarding/time.ts';

/** How long neighbors are asked to wait for the successor. */
export const RESTART_HOLD: Duration = seconds(15);

/** Copies of a last hello. An adjacency hangs on it, and nobody is there to send it again. */
export const RESTART_WARNINGS = 3;

/** Of the envelope. Each part has a version of its own. */
export const HANDOVER_VERSION = 1;

export type HandoverParts = Record<string, { readonly version: number; readonly state: unknown }>;

/** Plain JSON. The successor's clock starts anew, so it holds ages and durations, and never an instant. */
export interface Handover {
  readonly version: number;
  readonly systemId: Mac;
  readonly parts: HandoverParts;
}

const envelope = z.object({
  version: z.literal(HANDOVER_VERSION),
  systemId: z.string(),
  parts: z.record(z.string(), z.object({ version: z.number(), state: z.unknown() })),
});

/** State that is taken whole or not at all. A new field is optional; any other change takes a new version. */
export class HandoverPart<State> {
  constructor(
    readonly name: string,
    readonly version: number,
    readonly schema: z.ZodType<State>,
  ) {}

  /** To be spread into what `Protocol.handOver` returns. */
  of(state: State): HandoverParts {
    return { [this.name]: { version: this.version, state } };
  }
}

/** A handover, as the successor reads it. It is empty after an ordinary start, and once the bridge has been built. */
export class Inheritance {
  /** What had to be passed over, each with its cause. */
  readonly ignored = new Set<string>();
  private parts: HandoverParts = {};

  constructor(handover: unknown, systemId: Mac) {
    if (handover === undefined) return;
    const { data } = envelope.safeParse(handover);
    if (data === undefined) this.ignored.add('everything (this version cannot read it)');
    else if (data.systemId !== systemId) this.ignored.add(`everything (it is from ${data.systemId})`);
    else this.parts = data.parts;
  }

  read<State>({ name, version, schema }: HandoverPart<State>): State | undefined {
    const part = this.parts[name];
    if (part === undefined) return undefined;
    const state = part.version === version ? schema.safeParse(part.state).data : undefined;
    if (state === undefined)
      this.ignored.add(`${name} (${part.version === version ? 'it is damaged' : `it has version ${part.version}`})`);
    return state;
  }

  release(): void {
    this.parts = {};
  }
}
