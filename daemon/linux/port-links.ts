import type { LinkState, Port } from '../../forwarding/port.ts';
import { readNote, writeNote } from './interface-notes.ts';
import { Errno, libc, SystemError } from './libc.ts';
import { type Interface, InterfaceMonitor, namesOf, setEnabled } from './netlink.ts';
import type { PacketIo } from './packet-io.ts';
import { whyMisnamed, whyUnusable } from './port-interface.ts';

export interface LinkListener {
  /** Undefined: there is no usable interface of that name. */
  linkChanged(port: Port, link: LinkState | undefined): void;
  /** Any news of the interface that the port is open on. Undefined: it has let go of one, but not to shut down. */
  interfaceChanged?(port: Port, found: Interface | undefined): void;
  /** The port's interface may have lost or gained a tc filter or a qdisc. */
  filtersChanged?(port: Port): void;
  /** Any interface or address of the host's may have changed. */
  hostChanged?(): void;
  /** The port goes with its interface, so the loss of that is no news. */
  isTransient?(port: Port): boolean;
  /** A reason of the listener's own not to use what is found, or why nothing is. See `retry`. */
  objection?(port: Port, found: Interface | undefined): string | undefined;
  problem(port: Port, kind: string, message: string): void;
}

interface Followed {
  readonly port: Port;
  /** Of its interface. */
  readonly name: string;
  link?: LinkState;
  /** The last one reported, so that each link event does not repeat it. */
  problem?: string;
  /** Of the interface that the port is open on. */
  index?: number;
  /** It was we who set that up, or a killed run. */
  enabled?: boolean;
}

/** Keeps each port attached to whichever interface bears its name, as interfaces come, go, flap and are renamed. */
export class PortLinks {
  private readonly followed = new Map<string, Followed>();
  private readonly names = new WeakMap<Port, string>();
  private readonly monitor = new InterfaceMonitor(
    (name) => {
      this.update(name);
      this.listener.hostChanged?.();
    },
    (name) => this.filtersChanged(name),
    (name) => this.filtersChanged(name),
    () => this.listener.hostChanged?.(),
  );
  /** The indexes of the interfaces that we set up, and left so when their ports went. One may return as a customer's. */
  private readonly leftUp = new Set<number>();
  private mayReread = true;

  constructor(
    private readonly io: PacketIo,
    private readonly listener: LinkListener,
  ) {}

  get interfaces(): Interface[] {
    return this.monitor.all;
  }

  /** For a port that waits for an alternative name, of which there may be no event. */
  lookForMissing(): void {
    if ([...this.followed.values()].some(({ index }) => index === undefined)) this.monitor.rereadNames();
  }

  /** `name` is that of its interface. */
  add(port: Port, name = port.name): void {
    if (this.monitor.get(name) === undefined && this.mayReread) {
      // Once for all the ports of one reload.
      this.mayReread = false;
      queueMicrotask(() => (this.mayReread = true));
      this.monitor.rereadNames();
    }
    this.followed.set(name, { port, name });
    this.names.set(port, name);
    this.update(name);
  }

  /** `objection` has a new answer. */
  retry(port: Port): void {
    const name = this.names.get(port);
    if (name !== undefined) this.update(name);
  }

  remove(port: Port): void {
    const name = this.names.get(port) ?? port.name;
    const entry = this.followed.get(name);
    this.followed.delete(name);
    this.names.delete(port);
    if (entry) this.release(entry);
    this.listener.interfaceChanged?.(port, undefined);
    // A port that names the interface otherwise has its turn once the reload has removed all that it will.
    queueMicrotask(() => this.offer(entry?.index));
  }

  close(): void {
    for (const entry of this.followed.values()) this.release(entry);
    this.followed.clear();
    this.monitor.close();
  }

  /** A customer port is about to lose its isolation filter. If we found it down, it must not stay open to the host. */
  private release({ port, name, index, enabled }: Followed): void {
    this.io.detach(port);
    const found = this.monitor.get(name);
    if (!enabled || found === undefined || found.index !== index) return;
    try {
      // By now the host may be managed through a port that it shares.
      if (port.kind === 'customer' && !port.sharedWithHost) this.monitor.disable(found);
      else this.leftUp.add(index);
      writeNote(index, 'was', undefined);
    } catch (error) {
      if (!isGone(error)) this.listener.problem(port, 'port-unfenced', `spbd ${(error as Error).message}.`);
    }
  }

  private filtersChanged(name: string): void {
    const entry = this.followed.get(name);
    if (entry) this.listener.filtersChanged?.(entry.port);
  }

  private update(name: string): void {
    const entry = this.followed.get(name);
    if (!entry) return;
    const found = this.monitor.get(name);
    if (found && this.io.isAttached(entry.port, found.index)) return this.announce(entry, found);

    this.io.detach(entry.port);
    const former = entry.index;
    entry.index = entry.port.unusable = undefined;
    // A socket loses its interface before the event comes that says so.
    if (this.listener.isTransient?.(entry.port) && (!found || libc.ifNameToIndex(name) === 0)) {
      this.listener.interfaceChanged?.(entry.port, undefined);
      return this.offer(former);
    }
    this.announce(entry, undefined);
    const reason =
      this.listener.objection?.(entry.port, found) ??
      (found ? whyUnusable(name, found, this.holderOf(found)) : whyMisnamed(name, (stem) => this.monitor.get(stem)));
    if (reason) this.refuse(entry, reason);
    else if (found) this.attach(entry, found);
    // A host-interface is about to be made.
    else if (!entry.port.ofHost)
      this.complain(entry, 'port-missing', `There is no interface ${name}. It will be used as soon as it appears.`);
    if (former !== entry.index) this.offer(former);
  }

  private holderOf(found: Interface): string | undefined {
    return namesOf(found).find((name) => this.followed.get(name)?.index === found.index);
  }

  /** To the ports that wait for an interface which another has let go. */
  private offer(index: number | undefined): void {
    if (index === undefined) return;
    for (const [name, { port }] of this.followed)
      if (port.unusable !== undefined && this.monitor.get(name)?.index === index) this.update(name);
  }

  private refuse(entry: Followed, reason: string): void {
    entry.port.unusable = reason;
    this.complain(entry, 'port-unusable', reason);
  }

  private attach(entry: Followed, found: Interface): void {
    try {
      this.io.attach(entry.port, found.index);
    } catch (error) {
      // If the interface has gone again already, the event that says so is on its way.
      if (isGone(error)) return;
      return this.refuse(entry, `${entry.port.name} is not in use: ${(error as Error).message}`);
    }
    entry.problem = undefined;
    entry.index = found.index;
    entry.enabled = this.leftUp.delete(found.index) || readNote(found.index, 'was') === 'down';
    // The note comes first, so that a kill at any moment leaves it.
    if (entry.enabled || !found.enabled) writeNote(found.index, 'was', 'down');
    this.announce(entry, found);
    // Only when first seen: an operator who later sets the port down means it.
    if (!found.enabled) this.enable(entry, found);
  }

  private enable(entry: Followed, found: Interface): void {
    try {
      setEnabled(found, true);
      entry.enabled = true;
    } catch (error) {
      if (isGone(error)) return;
      const cause =
        error instanceof SystemError && error.errno === Errno.EPERM
          ? 'setting it up needs the capability CAP_NET_ADMIN'
          : `spbd ${(error as Error).message}`;
      const mend = `Run "ip link set dev ${found.name} up".`;
      this.complain(entry, 'port-disabled', `${found.name} is down, and ${cause}. ${mend}`);
    }
  }

  private announce(entry: Followed, found: Interface | undefined): void {
    this.listener.interfaceChanged?.(entry.port, found);
    const { link } = entry;
    if (link?.up === found?.up && link?.mtu === found?.mtu && link?.mac === found?.mac) return;
    entry.link = found && { up: found.up, mtu: found.mtu, mac: found.mac };
    this.listener.linkChanged(entry.port, entry.link);
  }

  private complain(entry: Followed, kind: string, message: string): void {
    if (entry.problem !== message) this.listener.problem(entry.port, kind, message);
    entry.problem = message;
  }
}

const isGone = (error: unknown): boolean => error instanceof SystemError && error.errno === Errno.ENODEV;
