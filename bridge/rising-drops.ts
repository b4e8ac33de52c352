import { DROP_REASONS, type DropReason } from '../forwarding/drops.ts';
import type { Port } from '../forwarding/port.ts';
import { seconds, type Instant } from '../forwarding/time.ts';
import type { Core } from './core.ts';
import type { Timer } from './timers.ts';

const TICK = seconds(1);
/** A run of drops ends after so long a pause. The kernel's counts are collected every ten seconds. */
const PAUSE = seconds(12);
/** Longer than a pause, so that a run has been seen at least three times. */
const LASTING = seconds(15);

interface Fault {
  /** The likely cause, and the mend. */
  readonly advice: string;
  /** Of paths between bridges. Such drops are routine while tables change, on a shared segment, and at a customer. */
  readonly ofPaths?: true;
}

const ofPaths = (advice: string): Fault => ({ advice, ofPaths: true });
const DAMAGE = ofPaths('The neighbor or the link damages frames. Find the sender with "spbd capture".');

/** Any other reason is routine, is a customer's doing, or has a problem of its own. */
const FAULTS: Partial<Record<DropReason, Fault>> = {
  runt: DAMAGE,
  malformed: DAMAGE,
  'bad-pdu': DAMAGE,
  'unknown-vid': ofPaths('The neighbor has a VLAN that this bridge lacks. Give both the same vlans.'),
  'not-pbb': ofPaths('The neighbor has that VID in another mode. Give both the same vlans.'),
  'unknown-isid': ofPaths(
    'Another bridge sends a service here. Add it with the same isid and vid, or remove it there.',
  ),
  'not-peer': ofPaths("The ends of a static service do not name each other. Mend the service's peer."),
  'unknown-destination': ofPaths(
    'A static VLAN lacks a row, or bridges differ on a VLAN. Add the row, or compare vlans.',
  ),
  'no-tree': ofPaths('Bridges differ on a VLAN or on spvid-pool. Give all the same.'),
  rpfc: ofPaths("Bridges differ on the paths, or static rows loop. Compare each bridge's ect and rows."),
  'port-closed': ofPaths(
    "The neighbor does not hear this bridge's Fastpath hellos. Check the link in both directions.",
  ),
  'port-down': ofPaths('A static row leads by this port. Bring the link up, or change the row.'),
  'too-big': { advice: "Raise this port's MTU, or lower the senders'." },
  'bad-offload': { advice: 'Turn off segmentation and merging on this port with "ethtool -K".' },
  'receive-overflow': { advice: 'Use the kernel datapath, give the bridge more CPU, or set a flood-limit.' },
  'send-failed': { advice: 'The link is too slow for its load. Use a faster one, or move services to other paths.' },
  'internal-error': { advice: 'Report it, with the log.' },
};

interface Run {
  since: Instant;
  last: Instant;
  /** There have been drops since `last`. */
  rose: boolean;
}

/** Tells of drops that mean a fault, for as long as they keep coming. */
export class RisingDrops {
  private readonly runs = new Map<Port, Map<DropReason, Run>>();
  private readonly timer: Timer;
  private nextTick: Instant = 0;

  constructor(private readonly core: Core) {
    this.timer = core.timers.create((now) => this.tick(now));
  }

  dropped(port: Port, reason: DropReason, frames: number): void {
    const fault = FAULTS[reason];
    if (fault === undefined || frames === 0) return;
    if (fault.ofPaths && (port.kind === 'customer' || port.shared || port.crowded)) return;
    if (!this.runs.has(port)) this.runs.set(port, new Map());
    const runs = this.runs.get(port)!;
    if (!runs.has(reason)) runs.set(reason, { since: -Infinity, last: -Infinity, rose: true });
    runs.get(reason)!.rose = true;
    this.timer.setNoLaterThan(this.nextTick);
  }

  on(port: Port, now: Instant): string[] {
    return [...(this.runs.get(port) ?? [])].flatMap(([reason, { since, last }]) => {
      const { advice, ofPaths } = FAULTS[reason]!;
      const began = ofPaths ? Math.max(since, this.core.changedAt) : since;
      if (now - last > PAUSE || last - began < LASTING) return [];
      return `Frames keep being dropped on ${port.name} as ${reason}: ${DROP_REASONS[reason]}. ${advice}`;
    });
  }

  private tick(now: Instant): void {
    this.nextTick = now + TICK;
    for (const [port, runs] of this.runs) {
      if (port.removed) this.runs.delete(port);
      for (const run of runs.values()) {
        if (!run.rose) continue;
        if (now - run.last > PAUSE) run.since = now;
        run.last = now;
        run.rose = false;
      }
    }
  }
}
