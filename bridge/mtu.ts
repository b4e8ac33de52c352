import { TAG_LENGTH } from '../codec/ethernet.ts';
import { PBB_OVERHEAD } from '../codec/pbb.ts';
import type { Forwarder } from '../forwarding/forwarder.ts';
import type { Port } from '../forwarding/port.ts';

const USUAL_MTU = 1500;

/** A backbone port with too small an MTU is the classic silent fault: ping works, and full-size frames vanish. */
export function mtuProblem(forwarder: Forwarder, port: Port): string | undefined {
  if (port.kind !== 'backbone' || port.link === undefined) return undefined;
  // A bridge with no customers of its own carries other bridges', who most likely use the usual size.
  const customerMtus = [...forwarder.ports.values()].flatMap(
    ({ kind, link }) => (kind === 'customer' && link?.mtu) || [],
  );
  const customerMtu = customerMtus.length > 0 ? Math.max(...customerMtus) : USUAL_MTU;
  // The one tag of the other modes is a C-TAG, which Linux does not count.
  const overhead = forwarder.vidsWith('pbb').length > 0 ? PBB_OVERHEAD : 0;
  const needed = customerMtu + overhead;
  if (port.link.mtu >= needed) return undefined;
  return (
    `${port.name} has MTU ${port.link.mtu}, but a customer MTU of ${customerMtu} needs ${needed}${overhead ? ' once encapsulated' : ''}, or ` +
    `${needed + TAG_LENGTH} with a VLAN tag inside. Run "ip link set dev ${port.name} mtu ${needed + TAG_LENGTH}" at both ends.`
  );
}

/** Says each port's problem once. A customer port's MTU may be what makes a backbone port's too small. */
export class MtuWatch {
  private readonly said = new WeakMap<Port, string | undefined>();

  constructor(private readonly forwarder: Forwarder) {}

  /** The problems that are new, now that `changed` has another MTU. */
  *news(changed: Port): Generator<[Port, string]> {
    const needed = (changed.link?.mtu ?? 0) + PBB_OVERHEAD;
    for (const port of changed.kind === 'backbone' ? [changed] : this.forwarder.ports.values()) {
      if (port !== changed && (port.link?.mtu ?? Infinity) >= needed && this.said.get(port) === undefined) continue;
      const problem = mtuProblem(this.forwarder, port);
      if (problem !== undefined && problem !== this.said.get(port)) yield [port, problem];
      this.said.set(port, problem);
    }
  }
}
