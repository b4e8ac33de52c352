import type { Frame } from '../../codec/frame.ts';
import { lagLow, LagUse } from '../../codec/lag-address.ts';
import type { SplitMac } from '../address-table.ts';
import { flowHash } from '../flow-hash.ts';
import { Port } from '../port.ts';

export const MOST_MEMBERS = 8;

export interface LagSpec {
  readonly name: string;
  /** With one, another bridge may have the same LAG. */
  readonly id?: number;
  readonly mode: 'active-active' | 'active-standby';
  readonly interfaces: readonly string[];
}

/** A customer port that is no interface: its frames come and go by its members. It is up while one distributes. */
export class Lag extends Port {
  /** The members that distribute. */
  members: readonly Port[] = [];
  /** The B-MAC that its frames bear, in place of the system ID. */
  source: SplitMac | undefined;
  /** False while the twin delivers what is not addressed to the LAG itself. */
  floods = true;
  /** The low half of the B-MAC behind which other bridges learn its stations; 0 if it has no id. */
  readonly place: number;

  constructor(
    portId: number,
    public spec: LagSpec,
  ) {
    super(portId, spec.name, 'customer');
    const use = spec.mode === 'active-standby' ? LagUse.standby : LagUse.place;
    this.place = spec.id === undefined ? 0 : lagLow(spec.id, use);
  }

  /** The lowest bit of the hash has chosen the twin. */
  memberFor(frame: Frame): Port | undefined {
    const { members } = this;
    return members.length > 1 ? members[(flowHash(frame) >> 1) % members.length] : members.at(0);
  }
}
