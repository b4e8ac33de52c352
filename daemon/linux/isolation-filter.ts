/**
 * Hooks spbd into each port, and keeps the rest of this host from frames that are not its own. A frame meets packet
 * sockets, tcx, tc filters, nftables, and last a Linux bridge or the IP stack. The kernel datapath's program is the
 * last thing in tc. Our nftables rules are the last thing before the host, so they hold whatever tc has said.
 */
import type { Mac } from '../../codec/mac.ts';
import { hostShareOf } from '../../forwarding/edge/host-share.ts';
import type { Forwarder } from '../../forwarding/forwarder.ts';
import { OUR_MARK } from '../../forwarding/kernel/layouts.ts';
import type { Port } from '../../forwarding/port.ts';
import { controlFrames, DATA_FRAMES, everyFrame, markedFrames, ownDataFrames, ownFrames } from './filters.ts';
import { withTreeFrames } from './filters.ts';
import { HostRules, NO_CHAINS, type HostChains } from './host-rules.ts';
import { Detour, removeKernelDevices, type ByKind } from './kernel/detour.ts';
import type { BpfObject } from './kernel/libbpf.ts';
import { programId } from './kernel/tcx.ts';
import { Errno, type SystemError } from './libc.ts';
import type { Interface } from './netlink.ts';
import { Nftables, type Chains, type IngressChain } from './nftables.ts';
import type { PacketIo } from './packet-io.ts';
import { attempt, PortHooks, type Filters } from './port-hooks.ts';
import { acceptedAstray, notAttached, notIsolated, notShared, rulesPassedBy } from './port-problems.ts';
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
  /** The interface's own name, as it was when its table was made. */
  table?: string;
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

const chainsOn = (link: Interface, chains: readonly IngressChain[]): string[] =>
  chains.filter((chain) => chain.covers(link.name)).map(({ name }) => name);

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
  private hostRules: HostRules | undefined;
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
    this.hostRules = this.nftables && new HostRules(this.nftables, systemId);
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
    // On a port that the host shares the rules part the frames, and the services' reach the program by the detour.
    const program = port.sharedWithHost ? undefined : this.programs?.[port.kind];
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
    const chains = chainsOn(link, this.hostChains);
    const comesLast = port.sharedWithHost && this.programs !== undefined;
    const passed = comesLast ? undefined : rulesPassedBy(port, { filters, chains }, program !== undefined);
    if (passed && passed !== port.rulesPassedBy)
      this.report({ level: 'warn', kind: 'rule-passed-by', port: port.name, message: passed });
    port.rulesPassedBy = passed;
  }

  /** For the tables that an earlier run has left, of interfaces that have gone since. */
  removeTables(isStale: (device: string) => boolean): void {
    attempt(() => {
      for (const name of this.nftables?.devices().filter(isStale) ?? []) this.removeTable(name);
    });
  }

  setHostRules(chains: HostChains): void {
    this.hostRules?.set(chains);
  }

  get whyNoHostRules(): SystemError | undefined {
    return this.noNftables ?? this.hostRules?.failure;
  }

  /** The VIDs may have changed. */
  reconfigured(): void {
    for (const port of this.ports.keys()) this.review(port);
  }

  /** A bridged port keeps its rules, or the Linux bridge would relay the neighbors' hellos to each other. */
  close(): void {
    for (const port of this.ports.keys()) this.release(port, port.bridged);
    this.setHostRules(NO_CHAINS);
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
    const { hasMaster, name } = hooked.link;
    const share = hostShareOf(this.forwarder.edge.attachmentsOn(port).map(({ spec }) => spec));
    const end = this.detour?.ends?.[port.kind];
    const wanted = JSON.stringify([name, end, port.kind === 'customer' ? share : [hasMaster, hasHostFilters, vids]]);
    if (hooked.rulesFor === wanted) return;
    hooked.rulesFor = wanted;
    hooked.ruleCount = 0;
    hooked.noRules = this.noNftables;
    if (nftables === undefined) return this.setShared(port, share !== undefined, hooked.noRules);
    const rulesTo = (detour: number | undefined): Chains => {
      if (port.kind === 'customer')
        return customerRules(detour, this.programs && detour === undefined ? undefined : share);
      return detour !== undefined || hasMaster ? backboneRules(vids, detour, hasHostFilters) : NO_RULES;
    };
    const put = (rules: Chains): void => {
      nftables.put(name, rules);
      hooked.ruleCount = rules.ingress.length + rules.egress.length;
    };
    hooked.noDetour = end === undefined ? this.detour?.failure : attempt(() => put(rulesTo(end)));
    if (end === undefined || hooked.noDetour) hooked.noRules = attempt(() => put(rulesTo(undefined)));
    const former = hooked.table;
    hooked.table = name;
    if (former !== undefined && former !== name) this.removeTable(former);
    this.setShared(port, share !== undefined, hooked.noRules ?? hooked.noDetour);
  }

  /** After two interfaces have swapped names, the table is the other's. */
  private removeTable(name: string): void {
    if (![...this.ports.values()].some(({ table }) => table === name)) attempt(() => this.nftables?.remove(name));
  }

  /** A port that cannot be shared is isolated whole. */
  private setShared(port: Port, isWanted: boolean, obstacle: SystemError | undefined): void {
    port.sharedWithHost = isWanted && obstacle === undefined;
    const unshared = isWanted && obstacle ? notShared(port, obstacle) : undefined;
    if (unshared && unshared !== port.unshared)
      this.report({ level: 'error', kind: 'host-cut-off', port: port.name, message: unshared });
    port.unshared = unshared;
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
    const before = this.hostChains;
    attempt(() => {
      this.hostChains = nftables.ingressChains();
      for (const hooked of this.ports.values())
        if (hooked.ruleCount > 0 && nftables.countRules(hooked.table!) !== hooked.ruleCount)
          hooked.rulesFor = undefined;
      this.hostRules?.repair();
    });
    // Most changes are our own, to one port of perhaps hundreds.
    for (const [port, { link, rulesFor }] of this.ports)
      if (rulesFor === undefined || `${chainsOn(link, before)}` !== `${chainsOn(link, this.hostChains)}`)
        this.review(port);
  }

  private release(port: Port, staysBridged = false): void {
    const { hooks, table } = this.ports.get(port) ?? {};
    this.ports.delete(port);
    port.bridged = port.sharedWithHost = false;
    port.unfenced = port.unshared = port.rulesPassedBy = undefined;
    if (hooks === undefined) return;
    if (table !== undefined && staysBridged)
      attempt(() => this.nftables?.put(table, backboneRules(this.vids, undefined)));
    else if (table !== undefined) this.removeTable(table);
    attempt(() => hooks.setProgram(undefined, false));
    if (!staysBridged) attempt(() => hooks.setFilters({}, false));
    attempt(() => hooks.tidy());
  }
}
