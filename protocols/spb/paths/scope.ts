/** Which entries a change of services can touch, while paths stay as they were. */
import { isDeepStrictEqual } from 'node:util';
import { groupAddress } from '../../../codec/pbb.ts';
import type { FdbEntry } from '../../../forwarding/fdb-entry.ts';
import { withoutCommonEnds } from '../../../forwarding/unchanged.ts';
import type { Membership } from './network.ts';
import type { SpfInput } from './spbm-entries.ts';
import { Effort, type Sliced } from './work.ts';

/** The last three bytes of a group address are its I-SID. */
const isidPart = (address: string): string => address.slice(9);

export class Scope {
  /** Whether a service has come to, or left, a B-MAC that is not its bridge's system ID. */
  unicast = false;
  readonly isids = new Set<number>();
  readonly #isidParts = new Set<string>();

  add({ isid, bMac }: Membership, systemId: string): void {
    this.unicast ||= bMac !== systemId;
    this.isids.add(isid);
    this.#isidParts.add(isidPart(groupAddress(0, isid)));
  }

  coversGroup({ address }: FdbEntry): boolean {
    return address !== null && this.#isidParts.has(isidPart(address));
  }
}

const isSame = (a: Membership, b: Membership): boolean =>
  a.isid === b.isid && a.vid === b.vid && a.bMac === b.bMac && a.transmit === b.transmit && a.receive === b.receive;

/** Undefined if more than services has changed, so that any entry may differ. */
export function* scopeOf(before: SpfInput, after: SpfInput): Sliced<Scope | undefined> {
  const alike =
    before.localTree === after.localTree &&
    sameEntries(before.vlans, after.vlans, (a, b) => a === b) &&
    sameEntries(before.ports, after.ports, (a, b) => a[0] === b[0]);
  if (!alike) return undefined;

  const scope = new Scope();
  const keyOf = ({ vid, isid, bMac, transmit, receive }: Membership): string =>
    `${vid} ${isid} ${bMac} ${transmit} ${receive}`;
  for (const [node, bridge] of after.bridges.entries()) {
    const former = before.bridges[node];
    if (bridge === former) continue;
    if (bridge.sourceId !== former.sourceId || bridge.sourceIdAutomatic !== former.sourceIdAutomatic) return undefined;
    scope.unicast ||= !isDeepStrictEqual(bridge.bareAddresses, former.bareAddresses);
    const seen = new Map<string, { membership: Membership; sides: number }>();
    for (const [side, services] of withoutCommonEnds(former.services, bridge.services, isSame).entries()) {
      for (const membership of services) {
        const key = keyOf(membership);
        seen.set(key, { membership, sides: (seen.get(key)?.sides ?? 0) | (1 << side) });
        if (after.work.spend(Effort.entry)) yield;
      }
    }
    for (const { membership, sides } of seen.values()) {
      if (sides === 0b11) continue;
      scope.add(membership, bridge.systemId);
      if (after.work.spend(Effort.entry)) yield;
    }
  }
  return scope;
}

function sameEntries<Value>(
  one: ReadonlyMap<number, Value>,
  other: ReadonlyMap<number, Value>,
  same: (a: Value, b: Value) => boolean,
): boolean {
  return one.size === other.size && [...one].every(([key, value]) => other.has(key) && same(value, other.get(key)!));
}
