/** What a Full IS works out on behalf of the S2ISs in the chains that end on it. */
import { RECEIVER_MARK, type AdoptionRow } from '../../../codec/adoption.ts';
import { lagIdOf } from '../../../codec/lag-address.ts';
import { isGroupMac, type Mac } from '../../../codec/mac.ts';
import { tlvsIn } from '../../../codec/migration-tlv.ts';
import { groupAddress } from '../../../codec/pbb.ts';
import type { Receiver } from '../../../forwarding/backbone/spbm-encapsulator.ts';
import type { FdbEntry } from '../../../forwarding/fdb-entry.ts';
import type { PortOf, VlanEct } from './computer.ts';
import type { BridgeAdvert, LinkAdvert, Network } from './network.ts';
import type { Paths } from './paths.ts';
import { membersByIsid, receiversOf } from './receivers.ts';

/** The S2ISs that lie beyond one of a bridge's links, nearest first, as far as both ends of each link report it. */
export function chainBeyond(network: Network, systemId: Mac, localId: number): Set<Mac> {
  const chain = new Set<Mac>();
  let link: LinkAdvert | undefined = network.get(systemId)?.links.find((each) => each.localId === localId);
  for (let from = systemId; link !== undefined && !chain.has(link.neighbor);) {
    const { neighbor, remoteId }: LinkAdvert = link;
    const next = network.get(neighbor);
    const back = next?.links.find((each) => each.neighbor === from && each.localId === remoteId);
    if (!next?.s2is || back === undefined) break;
    chain.add((from = neighbor));
    link = next.links.find((each) => each !== back);
  }
  return chain;
}

/**
 * The trunk that leads to each bridge that shares a service with the S2IS, and the trunks on which each of its own
 * trees begins. The order does not depend on that in which LSPs arrived.
 */
export function adoptionRows(
  network: Network,
  paths: Paths,
  vlans: readonly VlanEct[],
  { systemId: self, sourceId, services }: BridgeAdvert,
): AdoptionRow[] {
  const rows = new Map<string, AdoptionRow>();
  for (const { vid, ect } of vlans) {
    const trunks = new Map<Mac, number | undefined>();
    const add = (address: Mac, circuitId: number, key: string = address): unknown =>
      rows.has(`${vid} ${key}`) || rows.set(`${vid} ${key}`, { vid, address, circuitId });
    for (const { isid, transmit } of services.filter((service) => service.vid === vid)) {
      const group = transmit && sourceId !== 0 ? groupAddress(sourceId, isid) : undefined;
      for (const [peer, theirs] of membersByIsid(network).get(isid) ?? []) {
        if (theirs.vid !== vid || peer === self) continue;
        if (!trunks.has(peer)) trunks.set(peer, paths.firstLink(self, peer, ect));
        const trunk = trunks.get(peer);
        if (trunk === undefined) continue;
        add(peer, trunk);
        if (!network.has(theirs.bMac)) add(theirs.bMac, trunk);
        for (const bare of network.get(peer)?.bareAddresses ?? [])
          if (bare.vid === vid && lagIdOf(bare.bMac) !== undefined) add(bare.bMac, trunk);
        if (group !== undefined && theirs.receive) add(group, trunk, `${group} ${trunk}`);
      }
    }
  }
  return [...rows.keys()].sort().map((key) => rows.get(key)!);
}

/** The same rows as the S2IS's FDB holds them. */
export function fdbEntriesOf(rows: readonly AdoptionRow[], portOf: PortOf): FdbEntry[] {
  const found = new Map<string, FdbEntry>();
  for (const { vid, address, circuitId } of rows) {
    const port = portOf(circuitId);
    if (port === undefined) continue;
    const kind = isGroupMac(address) ? 'multicast' : 'unicast';
    const others = (kind === 'multicast' && found.get(`${vid} ${address}`)?.out) || [];
    const out = [...new Set([...others, port])].sort();
    found.set(`${vid} ${address}`, { vid, kind, address, in: null, out, local: false });
  }
  return [...found.values()];
}

/** For an S2IS, on the I-SIDs whose floods it may copy at the head end. */
export function receiverRows(network: Network, systemId: Mac, services: BridgeAdvert['services']): AdoptionRow[] {
  return services
    .flatMap((service) => receiversOf(network, systemId, service))
    .map(({ vid, isid, address }) => ({ vid, address, circuitId: RECEIVER_MARK + isid }));
}

export function receiversIn(rows: readonly AdoptionRow[]): Receiver[] {
  const silent = tlvsIn(rows)
    .filter(({ kind, bridge }) => kind === 'silent' && !isGroupMac(bridge))
    .map(({ vid, isid, bridge }) => ({ vid, isid, address: bridge, silent: true }));
  return rows
    .filter(({ address, circuitId }) => circuitId >= RECEIVER_MARK && !isGroupMac(address))
    .map(({ vid, address, circuitId }) => ({ vid, isid: circuitId - RECEIVER_MARK, address }))
    .concat(silent);
}
