/** A backbone link with too small an MTU is the classic silent fault: ping works, and full-size frames vanish. */
import { TAG_LENGTH } from '../codec/ethernet.ts';
import type { Mac } from '../codec/mac.ts';
import { PBB_OVERHEAD } from '../codec/pbb.ts';
import { serviceName } from '../forwarding/edge/service-id.ts';
import type { ServiceSpec } from '../forwarding/edge/service-spec.ts';
import type { Forwarder } from '../forwarding/forwarder.ts';
import type { Port } from '../forwarding/port.ts';
import { declareProblems, type Problem } from './problem.ts';

export const USUAL_MTU = 1500;
export const USUAL_BACKBONE_MTU = USUAL_MTU + PBB_OVERHEAD + TAG_LENGTH;
export const LARGEST_MTU = 0xffff;

export const MTU_PROBLEMS = declareProblems({
  'port-mtu': "A backbone port's MTU is too small for customers' largest frames.",
  'path-mtu': "A link on a service's path is too narrow for its jumbo frames.",
});

/** What a backbone link has to carry. */
export interface Load {
  readonly customerMtu: number;
  readonly encapsulated: boolean;
}

/** A service whose customer ports take more than the usual MTU. Its I-SID is 0 if it has none. */
export interface Demand {
  readonly isid: number;
  readonly vid: number;
  readonly mtu: number;
}

/** One end of a link. */
export interface LinkMtus {
  readonly name: string;
  readonly neighbor: string;
  readonly mtu: number;
  readonly farMtu: number;
}

/** The one tag of the modes without 802.1ah is a C-TAG, which Linux does not count. */
const neededFor = ({ customerMtu, encapsulated }: Load): number => customerMtu + (encapsulated ? PBB_OVERHEAD : 0);

const loadOfDemand = ({ isid, mtu }: Demand): Load => ({ customerMtu: mtu, encapsulated: isid > 0 });

export const fits = (demand: Demand, mtu: number): boolean => mtu >= neededFor(loadOfDemand(demand));

/** A bridge with no customers of its own carries other bridges', who most likely use the usual size. */
export const loadOf = (customerMtus: readonly number[], encapsulated: boolean): Load => ({
  customerMtu: customerMtus.length > 0 ? Math.max(...customerMtus) : USUAL_MTU,
  encapsulated,
});

function shortfall(name: string, load: Load): string {
  const [needed, tagged] = [neededFor(load), neededFor(load) + TAG_LENGTH];
  return (
    `a customer MTU of ${load.customerMtu} needs ${needed}${load.encapsulated ? ' once encapsulated' : ''}, or ` +
    `${tagged} with a VLAN tag inside. Run "ip link set dev ${name} mtu ${tagged}" at both ends.`
  );
}

export const narrowPort = (name: string, mtu: number, load: Load): string | undefined =>
  mtu >= neededFor(load) ? undefined : `${name} has MTU ${mtu}, but ${shortfall(name, load)}`;

/** For a link that the service's frames take. */
export function narrowPath(demand: Demand, { name, neighbor, mtu, farMtu }: LinkMtus, port?: Port): Problem {
  const service = serviceName({ isid: demand.isid || undefined, vid: demand.vid });
  const mtus = mtu === farMtu ? `${mtu}` : `${mtu} here and ${farMtu} there`;
  const message = `Service ${service} crosses the link from ${name} to ${neighbor}, whose MTU is ${mtus}, but `;
  return MTU_PROBLEMS['path-mtu'](message + shortfall(name, loadOfDemand(demand)), port);
}

export function demandOf(
  { isid = 0, vid, ports }: ServiceSpec,
  mtuOf: (port: string) => number | undefined,
): Demand | undefined {
  const mtu = ports.reduce((most, port) => Math.max(most, mtuOf(port.interface) ?? 0), 0);
  return mtu > USUAL_MTU ? { isid, vid, mtu: Math.min(mtu, LARGEST_MTU) } : undefined;
}

export const isJumbo = ({ kind, link }: Port): boolean => kind === 'customer' && (link?.mtu ?? 0) > USUAL_MTU;

export const widestFirst = (one: Demand, other: Demand): number => other.mtu - one.mtu;

/** Those of a running bridge's services that `matter`, the widest first. */
export const demandsOf = ({ edge, ports }: Forwarder, matters: (spec: ServiceSpec) => boolean): Demand[] =>
  [...edge.services.values()]
    .flatMap(
      ({ spec }) =>
        (matters(spec) && demandOf(spec, (name) => (edge.lags.get(name) ?? ports.get(name))?.link?.mtu)) || [],
    )
    .sort(widestFirst);

/** A neighbor that has not told its MTU is taken to have ours. */
export function mtusOf({ name, link, farMtu, segmentMtus }: Port, neighbor: string, systemId: Mac): LinkMtus {
  const mtu = link?.mtu ?? Infinity;
  return { name, neighbor, mtu, farMtu: (segmentMtus ? segmentMtus.get(systemId) : farMtu) ?? mtu };
}

function loadOn(forwarder: Forwarder): Load {
  const mtus = [...forwarder.ports.values()].flatMap(({ kind, link }) => (kind === 'customer' && link?.mtu) || []);
  return loadOf(mtus, forwarder.vidsWith('pbb').length > 0);
}

export function mtuProblem(forwarder: Forwarder, port: Port, load?: Load): string | undefined {
  if (port.kind !== 'backbone' || port.link === undefined) return undefined;
  return narrowPort(port.name, port.link.mtu, load ?? loadOn(forwarder));
}

/** Says each port's problem once. A customer port's MTU may be what makes a backbone port's too small. */
export class MtuWatch {
  private readonly said = new WeakMap<Port, string | undefined>();

  constructor(private readonly forwarder: Forwarder) {}

  /** The problems that are new, now that `changed` has another MTU. */
  *news(changed: Port): Generator<[Port, string]> {
    const load = loadOn(this.forwarder);
    for (const port of changed.kind === 'backbone' ? [changed] : this.forwarder.ports.values()) {
      const problem = mtuProblem(this.forwarder, port, load);
      if (problem !== undefined && problem !== this.said.get(port)) yield [port, problem];
      this.said.set(port, problem);
    }
  }
}
