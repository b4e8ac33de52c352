import { Frame } from '../../codec/frame.ts';
import { isFastpathFrame, isOwnFrame } from '../../codec/own-frames.ts';
import type { Instant } from '../../forwarding/time.ts';
import type { Circuit, PduKind } from '../../protocols/spb/isis/circuit.ts';
import type { End } from './link.ts';
import type { SimNode } from './node.ts';

/** Fastpath's frames are counted together, and only where there are some. */
export type PduCounts = Record<PduKind, number> & { fastpath?: number };

const noPdus = (): PduCounts => ({ hello: 0, lsp: 0, csnp: 0, psnp: 0, adoption: 0 });

export const PDU_KINDS = Object.keys(noPdus()) as PduKind[];

function add(counts: PduCounts, kind: keyof PduCounts, count: number): void {
  counts[kind] = (counts[kind] ?? 0) + count;
}

export function sumPdus(all: Iterable<PduCounts>): PduCounts {
  const sum = noPdus();
  for (const counts of all)
    for (const [kind, count] of Object.entries(counts)) add(sum, kind as keyof PduCounts, count);
  return sum;
}

/**
 * Counts PDUs by bridge and kind. The moment of convergence is known only after a quiet time, so each PDU is noted
 * with its time and counted later. The counts are kept here because a bridge's own end with it.
 */
export class Meter {
  private readonly totals = new Map<string, PduCounts>();
  private readonly seen = new WeakMap<Circuit, PduCounts>();
  private notes: { readonly at: Instant; readonly bridge: string; readonly kind: keyof PduCounts }[] = [];

  /** To be called as each frame is sent. The circuit's counters tell its kind, so nothing is decoded. */
  note(bytes: Buffer, { node, port }: End<SimNode>, at: Instant): void {
    const frame = Frame.of(bytes);
    if (isOwnFrame(frame) && isFastpathFrame(frame))
      return void this.notes.push({ at, bridge: node.name, kind: 'fastpath' });
    const circuit = node.spb.isis.circuits.get(node.bridge.ports.get(port)!);
    if (circuit === undefined) return;
    let seen = this.seen.get(circuit);
    if (seen === undefined) this.seen.set(circuit, (seen = noPdus()));
    for (const kind of PDU_KINDS) {
      for (; seen[kind] < circuit.sent[kind]; seen[kind]++) this.notes.push({ at, bridge: node.name, kind });
    }
  }

  /** Counts the PDUs noted since the last call whose time is `wanted`, and forgets the rest. */
  collect(wanted: (at: Instant) => boolean): PduCounts {
    const counts = noPdus();
    for (const { at, bridge, kind } of this.notes) {
      if (!wanted(at)) continue;
      add(counts, kind, 1);
      add(this.sentBy(bridge), kind, 1);
    }
    this.notes = [];
    return counts;
  }

  /** All that has been counted for this bridge. */
  sentBy(bridge: string): PduCounts {
    if (!this.totals.has(bridge)) this.totals.set(bridge, noPdus());
    return this.totals.get(bridge)!;
  }
}
