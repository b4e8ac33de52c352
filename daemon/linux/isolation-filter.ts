/**
 * Hooks spbd into each port, and keeps the rest of this host from frames that are not its own. A frame meets packet
 * sockets, tcx, tc filters, nftables, and last a Linux bridge or the IP stack. The kernel datapath's program is the
 * last thing in tc. Our nftables rules are the last thing before the host, so they hold whatever tc has said.
 */
import type { Mac } from '../../codec/mac.ts';
import type { Forwarder } from '../../forwarding/forwarder.ts';
import { OUR_MARK } from '../../forwarding/kernel/layouts.ts';
import type { Port } from '../../forwarding/port.ts';
import { controlFrames, DATA_FRAMES, everyFrame, markedFrames, ownDataFrames, ownFrames } from './filters.ts';
import { withTreeFrames } from './filters.ts';
import { Detour, removeKernelDevices, type ByKind } from './kernel/detour.ts';
import type { BpfObject } from './kernel/libbpf.ts';
import { programId } from './kernel/tcx.ts';
import { Errno, type SystemError } from './libc.ts';
import type { Interface } from './netlink.ts';
import { Nftables, type Chains, type IngressChain } from './nftables.ts';
import type { PacketIo } from './packet-io.ts';
import { attempt, PortHooks, type Filters } from './port-hooks.ts';
import { acceptedAstray, notAttached, notIsolated, rulesPassedBy } from './port-problems.ts';
import { backboneRules, customerRules, NO_RULES } from './port-rules.ts';
import { Verdict, type Program } from './tc.ts';

const CUSTOMER: Filters = {
  ingress: everyFrame(Verdict.drop),
  egress: markedFrames(OUR_MARK, Verdict.next, Verdict.drop),
};

interface Hooked {
  link: Interface;
  readonly hooks: PortHooks;
  /** What the rules were last built for. Undefined if they must be built again. */
  rulesFor?: string;
  /** How many there are in its table. */
  ruleCount: number;
  /** Why there are none. */
  noRules?: SystemError;
  /** Why they drop what they should send to the detour. */
  noDetour?: SystemError;
  socketsFor?: string;
}

interface PortEvent {
  readonly level: 'warn' | 'error';
  readonly kind: string;
  readonly port: string;
  readonly message: string;
}

/**
 * Isolates each customer port from the host, both ways, and our frames from a Linux bridge that shares a backbone
 * port. All of it is the kernel's, so it holds if the daemon is killed, and the next run takes it over.
 */
export class IsolationFilters {
  private readonly ports = new Map<Port, Hooked>();
  private readonly programs: ByKind<Program> | undefined;
  private detour: Detour | undefined;
  private nftables: Nftables | undefined;
  private noNftables: SystemError | undefined;
  private hostChains: IngressChain[] = [];

  /** `object` is the kernel datapath's. */
  constructor(
    private readonly forwarder: Forwarder,
    private readonly io: PacketIo,
    object: BpfObject | undefined,
    private readonly report: (event: PortEvent) => void,
  ) {
    const find = (name: string, fd = object!.programFd(name)): Program => ({ name, fd, id: programId(fd) });
    this.programs = object && { customer: find('spbd_customer'), backbone: find('spbd_backbone') };
  }

  start(systemId: Mac): void {
    this.noNftables = attempt(() => (this.nftables = new Nftables(() => this.rulesetChanged())));
    if (this.programs && this.nftables) this.detour = new Detour(systemId, this.programs, () => this.reconfigured());
    if (!this.programs) removeKernelDevices(systemId);
    this.rulesetChanged();
  }

  /** `link` is the interface that the port is open on, or undefined once it has none. */
  update(port: Port, link: Interface | undefined): void {
    if (link === undefined) return this.release(port);
    const known = this.ports.get(port);
    if (known) known.link = link;
    else this.ports.set(port, { link, hooks: new PortHooks(link.index, () => this.review(port)), ruleCount: 0 });
    this.review(port);
  }

  /** Puts right whatever differs from what the port should have, as after a network manager has cleared its qdiscs. */
  review(port: Port): void {
    const hooked = this.ports.get(port);
    if (hooked === undefined) return;
    const { hooks, link } = hooked;
    const isolates = port.kind === 'customer' || link.hasMaster;
    let filters: number[] = [];
    attempt(() => (filters = hooks.hostFilters()));
    // Each step puts the new in place before the next one clears what an earlier run has left.
    this.setRules(port, hooked, filters.length > 0);
    const classic = hooked.noRules && isolates ? this.classicFilters(port) : {};
    const program = this.programs?.[port.kind];
    const unisolated = attempt(() => hooks.setFilters(classic, program !== undefined));
    const hasDetour = !hooked.noRules && !hooked.noDetour;
    const unattached = attempt(() => hooks.setProgram(program, hasDetour));
    if ([unisolated, unattached].some((error) => error?.errno === Errno.ENODEV)) return;
    if (port.kind === 'backbone') this.setBridged(port, hooked, link.hasMaster && !unisolated);

    const unfenced =
      (program && unattached && notAttached(port, unattached)) ??
      (isolates && unisolated ? notIsolated(port, unisolated) : undefined) ??
      (filters.length > 0 ? this.astray(port, hooked, isolates) : undefined);
    if (unfenced && unfenced !== port.unfenced)
      this.report({ level: 'error', kind: 'port-unfenced', port: port.name, message: unfenced });
    port.unfenced = unfenced;
    const chains = this.hostChains.filter((chain) => chain.covers(port.name)).map(({ name }) => name);
    const passed = rulesPassedBy(port, { filters, chains }, program !== undefined);
    if (passed && passed !== port.rulesPassedBy)
      this.report({ level: 'warn', kind: 'rule-passed-by', port: port.name, message: passed });
    port.rulesPassedBy = passed;
  }

  /** The VIDs may have changed. */
  reconfigured(): void {
    for (const port of this.ports.keys()) this.review(port);
  }

  /** A bridged port keeps its rules, or the Linux bridge would relay the neighbors' hellos to each other. */
  close(): void {
    for (const port of this.ports.keys()) this.release(port, port.bridged);
    this.detour?.close();
    this.nftables?.close();
  }

  private get vids(): number[] {
    return [...this.forwarder.relays.keys()];
  }

  private classicFilters({ kind }: Port): Filters {
    return kind === 'customer' ? CUSTOMER : { ingress: ownFrames(this.vids, Verdict.drop, Verdict.next) };
  }

  private setRules(port: Port, hooked: Hooked, hasHostFilters: boolean): void {
    const { nftables, vids } = this;
    const { hasMaster } = hooked.link;
    const end = this.detour?.ends?.[port.kind];
    const wanted = port.kind === 'customer' ? `${end}` : `${end} ${hasMaster} ${hasHostFilters} ${vids.join()}`;
    if (hooked.rulesFor === wanted) return;
    hooked.rulesFor = wanted;
    hooked.ruleCount = 0;
    hooked.noRules = this.noNftables;
    if (nftables === undefined) return;
    const rulesTo = (detour: number | undefined): Chains => {
      if (port.kind === 'customer') return customerRules(detour);
      return detour !== undefined || hasMaster ? backboneRules(vids, detour, hasHostFilters) : NO_RULES;
    };
    const put = (rules: Chains): void => {
      nftables.put(port.name, rules);
      hooked.ruleCount = rules.ingress.length + rules.egress.length;
    };
    hooked.noDetour = end === undefined ? this.detour?.failure : attempt(() => put(rulesTo(end)));
    if (end === undefined || hooked.noDetour) hooked.noRules = attempt(() => put(rulesTo(undefined)));
  }

  /** What is wrong with the way of a frame that one of the host's filters accepts. */
  private astray(port: Port, { noRules, noDetour }: Hooked, isolates: boolean): string | undefined {
    if (noRules && isolates) return acceptedAstray(port, "may reach this host's own stack", noRules);
    const cause = this.programs && (noRules ?? noDetour);
    return cause && acceptedAstray(port, 'is lost', cause);
  }

  private setBridged(port: Port, hooked: Hooked, bridged: boolean): void {
    const { bareVids } = this.forwarder;
    const wanted = `${bridged && this.vids.join()} ${bareVids.join()}`;
    if (hooked.socketsFor === wanted) return;
    hooked.socketsFor = wanted;
    port.bridged = bridged;
    this.io.filterData(port, withTreeFrames(bareVids, bridged ? ownDataFrames(this.vids) : DATA_FRAMES));
    this.io.filterControl(port, controlFrames(bareVids));
    this.forwarder.offload?.portsChanged();
  }

  private rulesetChanged(): void {
    const { nftables } = this;
    if (nftables === undefined) return;
    attempt(() => {
      this.hostChains = nftables.ingressChains();
      for (const [{ name }, hooked] of this.ports)
        if (hooked.ruleCount > 0 && nftables.countRules(name) !== hooked.ruleCount) hooked.rulesFor = undefined;
    });
    this.reconfigured();
  }

  private release(port: Port, staysBridged = false): void {
    const hooks = this.ports.get(port)?.hooks;
    this.ports.delete(port);
    port.bridged = false;
    port.unfenced = port.rulesPassedBy = undefined;
    if (hooks === undefined) return;
    attempt(() => this.nftables?.put(port.name, staysBridged ? backboneRules(this.vids, undefined) : NO_RULES));
    attempt(() => hooks.setProgram(undefined, false));
    if (!staysBridged) attempt(() => hooks.setFilters({}, false));
    attempt(() => hooks.tidy());
  }
}
