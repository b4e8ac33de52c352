/** Reads segments from the database. Pseudonodes stay out of the network, which holds bridges alone. */
import {
  find,
  findAll,
  fragmentOf,
  lanIdIn,
  lanIdOf,
  lspTlvs,
  Neighbors,
  SpbMetric,
  type LanId,
  type LspId,
  type NeighborEntry,
} from '../../../codec/isis/index.ts';
import type { Mac } from '../../../codec/mac.ts';
import type { StoredLsp } from '../isis/database.ts';
import type { BridgeAdvert, SegmentAdvert } from '../paths/network.ts';

/** The segments that a bridge says it is on. */
export function segmentsIn(neighbors: readonly NeighborEntry[]): SegmentAdvert[] {
  return neighbors.flatMap(({ systemId, pseudonode, subTlvs }) => {
    const spb = pseudonode === 0 ? undefined : find(subTlvs, SpbMetric);
    return spb ? { lanId: lanIdOf(systemId, pseudonode), metric: spb.metric, localId: spb.portId } : [];
  });
}

/** Whom each pseudonode lists. It needs no SPB metric, so the designated IS may be a router. */
export class Pseudonodes {
  /** By fragment number. */
  private readonly listed = new Map<LanId, Map<number, ReadonlySet<Mac>>>();

  /** Returns the systems whose place on the segment may have changed. */
  read(lspId: LspId, lsp: StoredLsp | undefined): Mac[] {
    const [lanId, number] = [lanIdIn(lspId), fragmentOf(lspId)];
    const fragments = this.listed.get(lanId) ?? new Map<number, ReadonlySet<Mac>>();
    const former = fragments.get(number) ?? [];
    if (lsp === undefined) fragments.delete(number);
    else {
      const entries = findAll(lspTlvs(lsp), Neighbors).flatMap((tlv) => tlv.neighbors);
      fragments.set(number, new Set(entries.flatMap(({ systemId, pseudonode }) => (pseudonode === 0 ? systemId : []))));
    }
    if (fragments.size > 0) this.listed.set(lanId, fragments);
    else this.listed.delete(lanId);
    const touched = number === 0 ? [...fragments.values()] : [fragments.get(number) ?? []];
    return [former, ...touched].flatMap((systems) => [...systems]);
  }

  /** RFC 1142 §7.2.8: the advert, less the segments whose pseudonodes do not list the bridge in turn. */
  confirm(bridge: BridgeAdvert): BridgeAdvert {
    if (bridge.segments === undefined) return bridge;
    const lists = ({ lanId }: SegmentAdvert): boolean => {
      const fragments = this.listed.get(lanId);
      return fragments?.has(0) === true && [...fragments.values()].some((systems) => systems.has(bridge.systemId));
    };
    return { ...bridge, segments: bridge.segments.filter(lists) };
  }
}
