/**
 * Keeps the rest of this host from frames that are not its own. Packet sockets see a frame before tc does, the kernel
 * datapath comes next, and a Linux bridge or the IP stack last. So a tc filter that drops a frame takes it from those
 * two alone. The filters are classic BPF, which needs neither libbpf nor CAP_BPF.
 */
import type { Forwarder } from '../../forwarding/forwarder.ts';
import { OUR_MARK } from '../../forwarding/kernel/layouts.ts';
import type { Port } from '../../forwarding/port.ts';
import { controlFrames, DATA_FRAMES, everyFrame, markedFrames, ownDataFrames, ownFrames } from './filters.ts';
import { withTreeFrames, type Filter } from './filters.ts';
import { Errno, SystemError } from './libc.ts';
import type { Interface } from './netlink.ts';
import type { PacketIo } from './packet-io.ts';
import { addQdisc, putFilter, removeFilter, removeIdleQdisc, Verdict, type Hook } from './tc.ts';

type Filters = Partial<Record<Hook, Filter>>;

/** A customer port is ours alone, whichever of its VLANs the services take. */
const CUSTOMER: Filters = {
  ingress: everyFrame(Verdict.drop),
  egress: markedFrames(OUR_MARK, Verdict.next, Verdict.drop),
};

interface IsolationFilter {
  link: Interface;
  /** What it was last built for. Undefined if it must be built again. */
  builtFor: string | undefined;
  madeQdisc: boolean;
}

/**
 * Isolates each customer port from the host, both ways, and our frames from a Linux bridge that shares a backbone
 * port. The filters are the kernel's, so they hold if the daemon is killed, and the next run takes them over.
 */
export class IsolationFilters {
  private readonly isolationFilters = new Map<Port, IsolationFilter>();

  constructor(
    private readonly forwarder: Forwarder,
    private readonly io: PacketIo,
    private readonly report: (port: Port, message: string) => void,
  ) {}

  /** `link` is the interface that the port is open on, or undefined once it has none. */
  update(port: Port, link: Interface | undefined): void {
    if (link === undefined) return this.lower(port);
    const filter = this.isolationFilters.get(port) ?? { link, builtFor: undefined, madeQdisc: false };
    this.isolationFilters.set(port, filter);
    filter.link = link;
    if (port.kind === 'backbone') return this.updateBackbone(port, filter);
    if (filter.builtFor === undefined) this.raise(port, filter, CUSTOMER);
    filter.builtFor = 'customer';
  }

  /** Somebody has removed a filter or a qdisc of the port's, as network managers do. */
  repair(port: Port): void {
    const filter = this.isolationFilters.get(port);
    if (filter === undefined) return;
    filter.builtFor = undefined;
    this.update(port, filter.link);
  }

  /** The VIDs may have changed. */
  reconfigured(): void {
    for (const [port, { link }] of this.isolationFilters) this.update(port, link);
  }

  /** Those of backbone ports stay, or the Linux bridge would relay the neighbors' hellos to each other. */
  close(): void {
    for (const port of this.isolationFilters.keys()) if (port.kind === 'customer') this.lower(port);
  }

  private updateBackbone(port: Port, filter: IsolationFilter): void {
    const { hasMaster } = filter.link;
    const { bareVids, relays } = this.forwarder;
    const owned = [...relays.keys()];
    const wanted = `${hasMaster && owned.join()} ${bareVids.join()}`;
    if (filter.builtFor === wanted) return;
    filter.builtFor = wanted;
    const filters = hasMaster ? { ingress: ownFrames(owned, Verdict.drop, Verdict.next) } : {};
    port.bridged = this.raise(port, filter, filters) && hasMaster;
    this.io.filterData(port, withTreeFrames(bareVids, port.bridged ? ownDataFrames(owned) : DATA_FRAMES));
    this.io.filterControl(port, controlFrames(bareVids));
    this.forwarder.offload?.portsChanged();
  }

  private lower(port: Port): void {
    const filter = this.isolationFilters.get(port);
    if (filter !== undefined) setFilters(filter, {});
    this.isolationFilters.delete(port);
    port.bridged = false;
    port.unfenced = undefined;
  }

  private raise(port: Port, filter: IsolationFilter, filters: Filters): boolean {
    try {
      setFilters(filter, filters);
      port.unfenced = undefined;
      return true;
    } catch (error) {
      if (!(error instanceof SystemError)) throw error;
      if (error.errno === Errno.ENODEV) return false;
      const problem = explain(port, error);
      if (problem !== port.unfenced) this.report(port, problem);
      port.unfenced = problem;
      return false;
    }
  }
}

/** Also clears a hook that is to have no filter, since an earlier run may have left one there. */
function setFilters(filter: IsolationFilter, { ingress, egress }: Filters): void {
  const { index } = filter.link;
  if (!egress) removeFilter(index, 'egress');
  if (!ingress) removeFilter(index, 'ingress');
  if (ingress || egress) {
    if (addQdisc(index)) filter.madeQdisc = true;
  } else if (filter.madeQdisc) {
    filter.madeQdisc = false;
    removeIdleQdisc(index);
  }
  if (ingress) putFilter(index, 'ingress', ingress);
  if (egress) putFilter(index, 'egress', egress);
}

function explain({ name, kind }: Port, { errno, message }: SystemError): string {
  const danger =
    kind === 'customer'
      ? `Customers on ${name} can reach this host's own IP stack`
      : `${name} has a master, such as a Linux bridge, which may flood spbd's frames`;
  return `${danger}: ${message}. ${mendFor(errno, name)}.`;
}

function mendFor(errno: number, name: string): string {
  if (errno === Errno.EPERM) return 'Grant CAP_NET_ADMIN, and restart';
  if (errno === Errno.ENOENT) return 'Load the modules sch_ingress and cls_bpf, and restart';
  return `Remove any ingress qdisc, and any other filter of preference 29: see "tc qdisc show dev ${name}"`;
}
