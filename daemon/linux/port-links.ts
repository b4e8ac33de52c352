import type { LinkState, Port } from '../../forwarding/port.ts';
import { Errno, SystemError } from './libc.ts';
import { type Interface, InterfaceMonitor, setEnabled } from './netlink.ts';
import type { PacketIo } from './packet-io.ts';

export interface LinkListener {
  /** Undefined: there is no usable interface of that name. */
  linkChanged(port: Port, link: LinkState | undefined): void;
  /** Any news of the interface that the port is open on. Undefined: it has let go of one, but not to shut down. */
  interfaceChanged?(port: Port, found: Interface | undefined): void;
  /** The port's interface may have lost or gained a tc filter or a qdisc. */
  filtersChanged?(port: Port): void;
  problem(port: Port, kind: string, message: string): void;
}

interface Followed {
  readonly port: Port;
  link?: LinkState;
  /** The last one reported, so that each link event does not repeat it. */
  problem?: string;
  /** The index of the interface, if it was we who set it up. */
  enabled?: number;
}

/** Keeps each port attached to whichever interface bears its name, as interfaces come, go, flap and are renamed. */
export class PortLinks {
  private readonly followed = new Map<string, Followed>();
  private readonly monitor = new InterfaceMonitor(
    (name) => this.update(name),
    (name) => this.filtersChanged(name),
    (name) => this.filtersChanged(name),
  );

  constructor(
    private readonly io: PacketIo,
    private readonly listener: LinkListener,
  ) {}

  add(port: Port): void {
    this.followed.set(port.name, { port });
    this.update(port.name);
  }

  remove(port: Port): void {
    const entry = this.followed.get(port.name);
    this.followed.delete(port.name);
    if (entry) this.release(entry);
    this.listener.interfaceChanged?.(port, undefined);
  }

  close(): void {
    for (const entry of this.followed.values()) this.release(entry);
    this.followed.clear();
    this.monitor.close();
  }

  /** A customer port is about to lose its isolation filter. If we found it down, it must not stay open to the host. */
  private release({ port, enabled }: Followed): void {
    this.io.detach(port);
    const found = this.monitor.get(port.name);
    if (port.kind !== 'customer' || found === undefined || found.index !== enabled) return;
    try {
      this.monitor.disable(found);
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
    this.announce(entry, undefined);
    if (!found) {
      this.complain(entry, 'port-missing', `There is no interface ${name}. It will be used as soon as it appears.`);
    } else if (!found.isEthernet) {
      this.complain(entry, 'port-unusable', `${name} is not an Ethernet interface, so it cannot be a port.`);
    } else {
      this.attach(entry, found);
    }
  }

  private attach(entry: Followed, found: Interface): void {
    try {
      this.io.attach(entry.port, found.index);
    } catch (error) {
      // If the interface has gone again already, the event that says so is on its way.
      if (isGone(error)) return;
      return this.complain(entry, 'port-unusable', `${found.name} is not in use: ${(error as Error).message}`);
    }
    entry.problem = entry.enabled = undefined;
    this.announce(entry, found);
    // Only when first seen: an operator who later sets the port down means it.
    if (!found.enabled) this.enable(entry, found);
  }

  private enable(entry: Followed, found: Interface): void {
    try {
      setEnabled(found, true);
      entry.enabled = found.index;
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
