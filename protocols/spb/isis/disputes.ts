/**
 * VLANs on which a neighbor differs. An adjacency falls if both ends mark such a VLAN as in use, and takes every other
 * VLAN with it. So the mark is left off towards that neighbor, and no service begins on the VLAN until they agree
 * (the ECT framework's slide 12, IEEE 802.1).
 */
import type { Problem } from '../../../bridge/problem.ts';
import { formatEct } from '../../../codec/isis/index.ts';
import { serviceName } from '../../../forwarding/edge/service-id.ts';
import type { ServiceSpec } from '../../../forwarding/edge/service-spec.ts';
import type { VlanAdvert } from '../paths/network.ts';
import { SPB_PROBLEMS } from '../problems.ts';
import type { Adjacency } from './adjacency.ts';

type Vlan = Pick<VlanAdvert, 'vid' | 'ect' | 'mode'>;

export interface Dispute {
  readonly ours: Vlan;
  readonly theirs: Vlan;
}

const vlanKey = ({ vid, ect, mode }: Vlan): string => `${vid} ${ect} ${mode}`;

const isAmong = (vlans: readonly Vlan[], { vid, ect, mode }: Vlan): boolean =>
  vlans.some((each) => each.vid === vid && each.ect === ect && each.mode === mode);

/** None if the two have no VLAN in common: the adjacency is then not worth saving. */
export function disputesWith(theirs: readonly Vlan[], ours: readonly Vlan[]): Dispute[] {
  const odd = ours.filter((vlan) => !isAmong(theirs, vlan));
  if (odd.length === 0 || odd.length === ours.length) return [];
  const theirOdd = theirs.filter((vlan) => !isAmong(ours, vlan));
  return odd.flatMap((our) => {
    const their = theirOdd.find(({ vid }) => vid === our.vid) ?? theirOdd.find(({ ect }) => ect === our.ect);
    return their ? { ours: our, theirs: their } : [];
  });
}

/** With each neighbor whose link SPB may use. */
export function disputesOn(
  circuits: Iterable<{ readonly neighbors: readonly { readonly adjacency: Adjacency }[] }>,
  ours: readonly Vlan[],
): Map<Adjacency, Dispute[]> {
  return new Map(
    [...circuits]
      .flatMap(({ neighbors }) => neighbors)
      .flatMap(({ adjacency }) =>
        adjacency.state === 'up' && adjacency.vlans ? [[adjacency, disputesWith(adjacency.vlans, ours)] as const] : [],
      ),
  );
}

/** Our VLANs, as hellos to that neighbor give them. */
export function vlansFor(theirs: readonly Vlan[], ours: readonly VlanAdvert[]): VlanAdvert[] {
  const disputed = disputesWith(theirs, ours).map((dispute) => dispute.ours);
  return ours.map((vlan) => (disputed.includes(vlan) ? { ...vlan, inUse: false } : vlan));
}

/** `waits` is false if the VLAN was in use before the difference arose. */
export function disputeProblem(
  { ours, theirs }: Dispute,
  neighbor: string,
  services: readonly ServiceSpec[],
  waits: boolean,
): Problem | undefined {
  const [first, ...more] = services.filter(({ vid }) => vid === ours.vid);
  if (first === undefined) return undefined;
  const inWords = ({ vid, mode, ect }: Vlan): string => `VID ${vid} (${mode}) with ECT ${formatEct(ect)}`;
  return SPB_PROBLEMS['vlan-disputed'](
    `Service ${serviceName(first)}${more.length > 0 ? `, like ${more.length} more,` : ''} ` +
      `${waits ? 'waits for' : 'may lose frames until we and'} ${neighbor}${waits ? ' to' : ''} agree: it has ` +
      `${inWords(theirs)}, and we have ${inWords(ours)}. Give both the same entry in vlans.`,
  );
}

/** Which of one bridge's VLANs no service may begin on. */
export class WaitingVlans {
  vids: ReadonlySet<number> = new Set();
  /** Those that have carried our services with no dispute. A newcomer that differs must not stop them. */
  established: ReadonlySet<string> = new Set();

  /** Takes the VLANs that have services here, and the disputes with each neighbor. Returns whether `vids` changed. */
  review(used: readonly Vlan[], neighbors: readonly (readonly Dispute[])[]): boolean {
    const disputed = new Set(neighbors.flat().map(({ ours }) => vlanKey(ours)));
    const mayRun = (key: string): boolean => this.established.has(key) || !disputed.has(key);
    const waiting = used.filter((vlan) => !mayRun(vlanKey(vlan))).map(({ vid }) => vid);
    const isProven = (key: string): boolean => this.established.has(key) || (neighbors.length > 0 && mayRun(key));
    this.established = new Set(used.map(vlanKey).filter(isProven));
    const changed = waiting.length !== this.vids.size || waiting.some((vid) => !this.vids.has(vid));
    this.vids = new Set(waiting);
    return changed;
  }
}
