import type { Mac } from '../codec/mac.ts';
import type { DropReason } from './drops.ts';

export type PortKind = 'backbone' | 'customer';

/** What the system says of an interface that exists. */
export interface LinkState {
  /** Administratively up, with carrier. */
  readonly up: boolean;
  readonly mtu: number;
  readonly mac: Mac;
}

export class Traffic {
  rxFrames = 0;
  rxBytes = 0;
  txFrames = 0;
  txBytes = 0;
}

export interface DropWatch {
  dropped(port: Port, reason: DropReason, frames: number): void;
}

/** An interface that the bridge uses. The object outlives flaps, and the deletion and return of the interface. */
export class Port {
  /** Undefined while there is no such interface. */
  link: LinkState | undefined;
  /** It has left the configuration, for good: a later port of the same name is another object. */
  removed = false;
  /** Why a protocol keeps it out of use, whatever its carrier. Only `PortBlocks` sets this. */
  blocked: string | undefined;
  /** The LAG that it is a member of. Services know only that port. */
  lag: Port | undefined;
  /** The neighbor's MTU, if it has told us. On a segment, the least that differs from ours. */
  farMtu: number | undefined;
  /** On a segment: the MTU of each bridge that has told us. */
  segmentMtus: ReadonlyMap<Mac, number> | undefined;
  /** The far end is known to drop what exceeds its MTU, as that of a veth does. A card often takes more. */
  farEndDrops = false;
  /** The neighbor is an S2IS, which passes on multicast whether or not anybody here wants it. */
  facesChain = false;
  /** Configured as a shared segment. */
  shared = false;
  /** It has `lan`: any number of bridges hear a frame here, and those that are not on its path filter it. */
  lan = false;
  /** More than one other system sends hellos here. */
  crowded = false;
  /** A Linux bridge has the interface too, and is being kept from our frames. */
  bridged = false;
  /** Why the rest of this host could not be kept from the port's frames, and the mend. */
  unfenced: string | undefined;
  /** Which rules of the host's own do not hold for the port's frames, and the mend. */
  rulesPassedBy: string | undefined;
  /** Why the port has no link although there may be an interface of its name, and the mend. */
  unusable: string | undefined;
  /** It is a service's `host-interface`, and has the name of the host's end. */
  ofHost = false;
  /** The host's own stack gets the frames that no service takes. */
  sharedWithHost = false;
  /** Why it does not, although the configuration says so, and the mend. */
  unshared: string | undefined;
  /** Which of the host's addresses the port's isolation cuts off, and the mend. */
  cutsOff: string | undefined;
  /** Frames that failed the reverse path forwarding check, and that the policy let through. */
  rpfcWaived = 0;
  readonly traffic = new Traffic();
  /** Of the frames received, those that the kernel datapath forwarded. */
  kernelFrames = 0;
  readonly drops = new Map<DropReason, number>();

  constructor(
    /** From 0, to index arrays. Never given out twice, so that what is kept under it cannot pass to a later port. */
    readonly id: number,
    readonly name: string,
    readonly kind: PortKind,
    private readonly dropWatch?: DropWatch,
  ) {}

  /** In use: it has carrier, and no protocol blocks it. */
  get up(): boolean {
    return this.blocked === undefined && this.hasCarrier;
  }

  get hasCarrier(): boolean {
    return this.link?.up === true;
  }

  /** For a message, if it is not `up`. */
  get whyDown(): string {
    return this.link === undefined ? 'the interface is gone' : (this.link.up && this.blocked) || 'the link is down';
  }

  countDrop(reason: DropReason, frames = 1): void {
    this.drops.set(reason, (this.drops.get(reason) ?? 0) + frames);
    this.dropWatch?.dropped(this, reason, frames);
  }
}
