import type { Bridge } from '../../bridge/bridge.ts';
import { matches } from '../../bridge/config/patterns.ts';
import type { Port } from '../../forwarding/port.ts';
import type { Instant } from '../../forwarding/time.ts';
import type { Guests } from '../../protocols/guests/guests.ts';
import { guests } from '../../protocols/guests/index.ts';
import { hostInterfacesOf } from '../../protocols/host-interface/config.ts';
import { fenceChains } from '../linux/guest-rules.ts';
import { HostPairs, portEndOf } from '../linux/host-pairs.ts';
import type { IsolationFilters } from '../linux/isolation-filter.ts';
import { libc } from '../linux/libc.ts';
import { listInterfaces, type Interface } from '../linux/netlink.ts';
import type { PacketIo } from '../linux/packet-io.ts';
import { PortLinks } from '../linux/port-links.ts';
import { UNMARKING } from '../linux/port-rules.ts';
import { CutOffWatch } from './cut-off-watch.ts';
import type { GuestQueue } from './guest-queue.ts';

const interfaceNameOf = ({ name, ofHost }: Port): string => (ofHost ? portEndOf(name) : name);

interface Owner {
  /** Every call into the bridge goes through this. */
  call(action: (now: Instant) => void): void;
  interfaceChanged(port: Port, found: Interface | undefined): void;
  problem(port: Port, kind: string, message: string): void;
}

/** Keeps a running bridge's ports in step with the machine's interfaces: those it names, its guests, and the host's own. */
export class PortRoster {
  private readonly guests: Guests;
  private readonly hostPairs: HostPairs;
  private readonly links: PortLinks;
  private readonly cutOffs: CutOffWatch;
  private review: NodeJS.Immediate | undefined;

  constructor(
    private readonly bridge: Bridge,
    io: PacketIo,
    private readonly filters: IsolationFilters,
    private readonly guestQueue: GuestQueue,
    private readonly owner: Owner,
  ) {
    this.guests = bridge.protocols.of(guests);
    this.cutOffs = new CutOffWatch(
      bridge,
      () => this.interfaces,
      (port, message) => owner.problem(port, 'host-cut-off', message),
    );
    this.hostPairs = new HostPairs(bridge.config.systemId);
    this.hostPairs.review(hostInterfacesOf(bridge.config), listInterfaces());
    this.setHostRules();
    this.links = new PortLinks(io, {
      linkChanged: (port, link) => owner.call((now) => bridge.setLink(port, link, now)),
      interfaceChanged: (port, found) => owner.interfaceChanged(port, found),
      filtersChanged: (port) => filters.review(port),
      hostChanged: () => this.hostChanged(),
      isTransient: (port) => this.guests.patternOf(port) !== undefined,
      objection: (port, found) => (port.ofHost ? this.hostPairs.whyUnusable(port.name, found) : undefined),
      problem: (port, kind, message) => owner.problem(port, kind, message),
    });
  }

  get interfaces(): readonly Interface[] {
    return this.links.interfaces;
  }

  open(): void {
    // Before the ports are isolated, while the word can still reach an operator who is logged in through one.
    this.cutOffs.review();
    for (const [port, name] of this.interfaceNames()) this.links.add(port, name);
  }

  /** Some may have gone while no daemon ran, and others come or gone since the bridge was made. */
  catchUpWithGuests(): void {
    const { patterns } = this.guests.terms;
    this.filters.removeTables(
      (name) => patterns.some((pattern) => matches(pattern, name)) && libc.ifNameToIndex(name) === 0,
    );
    this.hostChanged();
  }

  /** Opens and closes the ports that `configure` gives the bridge or takes from it. */
  follow(configure: () => void): void {
    const before = this.interfaceNames();
    configure();
    this.cutOffs.review();
    this.followPorts(before);
  }

  /** Events come in bursts, and one review serves all of a turn's. */
  hostChanged(): void {
    this.cutOffs.reviewSoon();
    this.review ??= setImmediate(() => this.owner.call((now) => this.reviewInterfaces(now)));
  }

  setHostRules(): void {
    const { inet, arp } = fenceChains(this.guests);
    const hasHost = hostInterfacesOf(this.bridge.config).length > 0;
    this.filters.setHostRules({ inet: hasHost ? [...inet, UNMARKING] : inet, arp });
  }

  lookForMissing(): void {
    this.links.lookForMissing();
  }

  close(): void {
    clearImmediate(this.review);
    this.links.close();
    this.cutOffs.cancel();
  }

  private interfaceNames(): Map<Port, string> {
    return new Map([...this.bridge.ports.values()].map((port) => [port, interfaceNameOf(port)]));
  }

  private reviewInterfaces(now: Instant): void {
    this.review = undefined;
    const { configured } = this.bridge.core;
    const before = this.interfaceNames();
    this.guestQueue.admitSome(configured);
    if (this.guests.review()) this.bridge.configure(configured, now);
    this.followPorts(before);
  }

  /** `before` is what `interfaceNames` gave before the bridge was configured. */
  private followPorts(before: ReadonlyMap<Port, string>): void {
    const { bridge, links } = this;
    const after = this.interfaceNames();
    this.setHostRules();
    for (const [port, name] of before) {
      if (after.get(port) === name) continue;
      links.remove(port);
      if (after.has(port)) this.owner.call((now) => bridge.setLink(port, undefined, now));
    }
    for (const name of this.hostPairs.review(hostInterfacesOf(bridge.config), links.interfaces))
      links.retry(bridge.ports.get(name)!);
    for (const [port, name] of after) if (before.get(port) !== name) links.add(port, name);
  }
}
