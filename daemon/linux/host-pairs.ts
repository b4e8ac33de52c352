/**
 * The veth pair behind each `host-interface`. The host has the end of that name, and the other is a customer port.
 * The pairs outlast the daemon, so each is known by its port's end alone: the host's may be renamed, or moved to
 * another namespace.
 */
import { createHash } from 'node:crypto';
import { macBytes, readMac, type Mac } from '../../codec/mac.ts';
import { keepIpv6Quiet } from './kernel/slow-device.ts';
import { libc } from './libc.ts';
import { change, findInterface, type Interface } from './netlink.ts';
import { attempt } from './port-hooks.ts';
import { attribute, text, words } from './tc.ts';

const Type = { newLink: 16, deleteLink: 17, setLink: 19 } as const;
const CREATE = 0x600;
const Attribute = { address: 1, name: 3, mtu: 4, linkInfo: 18, kind: 1, data: 2, peer: 1 } as const;
const UP = 1;
const PORT_END = /^spbdh[0-9a-f]{10}$/;

const digest = (...parts: string[]): Buffer => createHash('sha256').update(parts.join(' ')).digest();

export const portEndOf = (name: string): string => `spbdh${digest(name).toString('hex').slice(0, 10)}`;

export const isPortEnd = ({ kind, name }: Interface): boolean => kind === 'veth' && PORT_END.test(name);

/** Individual and locally administered. That of the port's end also marks the pair as this bridge's, from its birth. */
function macOf(systemId: Mac, name: string): Mac {
  const bytes = digest(systemId, name);
  bytes[0] = (bytes[0] & 0xfc) | 0x02;
  return readMac(bytes, 0);
}

export const nameIsTaken = (name: string): string =>
  `The host-interface ${name} cannot be made: there is an interface of that name, which spbd did not make. ` +
  'Choose another name, or remove that interface.';

const belongsToAnother = (name: string): string =>
  `The host-interface ${name} was made by a bridge with another system ID. Choose another name, or, if that bridge ` +
  `is gone, run "ip link delete dev ${portEndOf(name)}".`;

export class HostPairs {
  /** By host interface: why it has no pair. */
  private obstacles = new Map<string, string>();

  constructor(private readonly systemId: Mac) {}

  /** `found` is what bears the name of the port's end. */
  whyUnusable(name: string, found: Interface | undefined): string | undefined {
    if (found === undefined) return this.obstacles.get(name);
    return this.isOurs(found) ? undefined : belongsToAnother(name);
  }

  /** Makes these the bridge's only pairs. Returns the names for which `whyUnusable` has a new answer. */
  review(names: readonly string[], interfaces: readonly Interface[]): string[] {
    const wanted = new Map(names.map((name) => [portEndOf(name), name]));
    for (const link of interfaces) {
      if (!this.isOurs(link)) continue;
      attempt(() => (wanted.delete(link.name) ? followMtu(link, interfaces) : remove(link)));
    }
    const former = this.obstacles;
    this.obstacles = new Map();
    for (const [end, name] of wanted) {
      const obstacle = libc.ifNameToIndex(end) === 0 ? this.make(name, interfaces) : undefined;
      if (obstacle !== undefined) this.obstacles.set(name, obstacle);
    }
    return names.filter((name) => former.get(name) !== this.obstacles.get(name));
  }

  private isOurs(link: Interface): boolean {
    return isPortEnd(link) && link.mac === macOf(this.systemId, link.name);
  }

  /** The port's end stays down until it is isolated. Returns why the pair cannot be made. */
  private make(name: string, interfaces: readonly Interface[]): string | undefined {
    const holder = findInterface(name, [...interfaces]);
    // One half of a pair that is being deleted is still in the list.
    if (holder && libc.ifNameToIndex(holder.name) !== 0) return nameIsTaken(name);
    const describe = (end: string, flags: number): Buffer[] => [
      words(0, 0, flags, flags),
      attribute(Attribute.name, text(end)),
      attribute(Attribute.address, Buffer.from(macBytes(macOf(this.systemId, end)))),
    ];
    const peer = attribute(Attribute.data, attribute(Attribute.peer, ...describe(portEndOf(name), 0)));
    const info = attribute(Attribute.linkInfo, attribute(Attribute.kind, text('veth')), peer);
    const body = Buffer.concat([...describe(name, UP), info]);
    const refusal = attempt(() => change(Type.newLink, CREATE, body, `make the host-interface ${name}`));
    if (refusal) return `spbd ${refusal.message}. It needs CAP_NET_ADMIN, the module veth, and a name that is free.`;
    keepIpv6Quiet(libc.ifNameToIndex(portEndOf(name)));
    return undefined;
  }
}

const remove = ({ index }: Interface): void => change(Type.deleteLink, 0, words(0, index, 0, 0), 'remove a veth pair');

/** A veth drops what exceeds the MTU of either end, and the operator sets only the host's. */
function followMtu({ index, mtu, parent }: Interface, interfaces: readonly Interface[]): void {
  const far = parent?.namespaceId === undefined ? interfaces.find((link) => link.index === parent?.index) : undefined;
  if (far === undefined || far.mtu === mtu) return;
  const body = Buffer.concat([words(0, index, 0, 0), attribute(Attribute.mtu, words(far.mtu))]);
  change(Type.setLink, 0, body, 'set an MTU');
}
