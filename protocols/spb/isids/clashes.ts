/**
 * Finds the bridges that use one of our I-SIDs otherwise than we do. An I-SID belongs to the service of that number,
 * unless an E-Tree has it for its leaves. No frame says which, so the bridges must know it of each other.
 */
import type { Problem } from '../../../bridge/problem.ts';
import type { Mac } from '../../../codec/mac.ts';
import type { MigrationTlv } from '../../../codec/migration-tlv.ts';
import type { BridgeAdvert, EtreeAdvert, Network } from '../paths/network.ts';
import { membersByIsid } from '../paths/receivers.ts';
import { SPB_PROBLEMS } from '../problems.ts';

export type Member = Pick<BridgeAdvert, 'systemId' | 'services' | 'etrees'>;

/** By either I-SID. */
type Etrees = ReadonlyMap<number, EtreeAdvert>;

type Difference = Pick<MigrationTlv, 'kind' | 'isid' | 'value'>;

const ISOLATES = 1 << 24;

export const byIsid = (etrees: readonly EtreeAdvert[] = []): Etrees =>
  new Map(etrees.flatMap((etree) => [etree.isid, etree.leafIsid].map((isid) => [isid, etree] as const)));

/** An E-Tree's settings as one number, which is 0 for a plain service. */
const shapeOf = (etree: EtreeAdvert | undefined): number =>
  etree === undefined ? 0 : etree.leafIsid + (etree.isolateRoots ? ISOLATES : 0);

/** A bridge that says nothing of E-Trees is taken for a member of each whose two I-SIDs it has. */
function etreesOf({ etrees, services }: Member, known: readonly EtreeAdvert[]): Etrees {
  if (etrees !== undefined) return byIsid(etrees);
  const isids = new Set(services.map(({ isid }) => isid));
  return byIsid(known.filter(({ isid, leafIsid }) => isids.has(isid) && isids.has(leafIsid)));
}

/** How another bridge's use of an I-SID differs from ours. Each is given by its E-Tree, if it has one. */
export function differenceOn(isid: number, our?: EtreeAdvert, their?: EtreeAdvert): Difference | undefined {
  const service = their?.isid ?? isid;
  if (service !== (our?.isid ?? isid)) return { kind: 'other-service', isid, value: service };
  if (service !== isid || shapeOf(our) === shapeOf(their)) return undefined;
  return { kind: 'other-etree', isid, value: shapeOf(their) };
}

/** `self` may be newer than what the network holds of it. The verdicts have the form in which an S2IS is sent them. */
export function clashesOf(network: Network, self: Member): MigrationTlv[] {
  const others = [...network.values()].filter(({ systemId }) => systemId !== self.systemId);
  // Ours come last, and so win where a silent bridge fits two.
  const known = [...others, self].flatMap(({ etrees = [] }) => etrees);
  if (known.length === 0) return [];
  const disputable = byIsid(known);
  const ours = etreesOf(self, known);
  const theirs = new Map<Mac, Etrees>();
  const clashes = new Map<string, MigrationTlv>();
  for (const { isid } of self.services.filter((each) => disputable.has(each.isid))) {
    for (const [bridge, { bMac }] of membersByIsid(network).get(isid) ?? []) {
      if (bridge === self.systemId) continue;
      if (!theirs.has(bridge)) theirs.set(bridge, etreesOf(network.get(bridge)!, known));
      const difference = differenceOn(isid, ours.get(isid), theirs.get(bridge)!.get(isid));
      if (difference === undefined) continue;
      clashes.set(`${isid} ${bridge}`, { ...difference, vid: 0, bridge });
      if (difference.kind !== 'other-service') continue;
      for (const address of [bMac, ...(network.get(bridge)!.bareAddresses ?? []).map((each) => each.bMac)])
        if (!network.has(address))
          clashes.set(`${isid} ${address}`, { ...difference, kind: 'other-address', vid: 0, bridge: address });
    }
  }
  return [...clashes.values()].sort((a, b) => a.isid - b.isid || a.bridge.localeCompare(b.bridge));
}

/** Whether the clash is with another customer, with whom no frame may be exchanged. */
export const isStranger = ({ kind }: MigrationTlv): boolean => kind === 'other-service' || kind === 'other-address';

/** For each I-SID, itself and the service that it belongs to. */
export function usesOf({ services, etrees }: Member): Map<number, number> {
  const trees = byIsid(etrees);
  return new Map(services.map(({ isid }) => [isid, trees.get(isid)?.isid ?? isid]));
}

export function clashProblem({ kind, isid, value }: Difference, ours: EtreeAdvert | undefined, other: string): Problem {
  if (kind === 'other-service') {
    const use = (service: number): string => (service === isid ? 'a service' : `the leaf-isid of service ${service}`);
    return SPB_PROBLEMS['isid-clash'](
      `I-SID ${isid} is ${use(ours?.isid ?? isid)} here, and ${use(value)} at ${other}, so the two exchange no ` +
        'frames on it. Give each E-Tree a leaf-isid that nothing else uses, and the same on all its members.',
    );
  }
  const words = (shape: number): string =>
    shape === 0 ? 'no E-Tree' : `leaf-isid ${shape % ISOLATES}${shape >= ISOLATES ? ' and isolate-roots' : ''}`;
  const effect =
    ours?.leafIsid === value % ISOLATES
      ? 'roots are kept apart in one direction only'
      : "neither hears the other's leaves";
  return SPB_PROBLEMS['etree-mismatch'](
    `Service ${isid} has ${words(shapeOf(ours))} here, and ${words(value)} at ${other}, so ${effect}. ` +
      'Give every member the same etree.',
  );
}
