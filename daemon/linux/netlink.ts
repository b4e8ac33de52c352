/** The interfaces of this network namespace, by rtnetlink(7). */
import { closeSync } from 'node:fs';
import { readMac, ZERO_MAC } from '../../codec/mac.ts';
import type { LinkState } from '../../forwarding/port.ts';
import {
  check,
  errno,
  Errno,
  growBuffer,
  libc,
  SOCK_CLOEXEC,
  SOCK_NONBLOCK,
  SOCK_RAW,
  SystemError,
  watchSocket,
  type Watch,
} from './libc.ts';

export interface Interface extends LinkState {
  readonly index: number;
  readonly name: string;
  readonly alternativeNames: readonly string[];
  /** Administratively up, with carrier or without. */
  readonly enabled: boolean;
  readonly isEthernet: boolean;
  /** It is a port of a Linux bridge, or of the like. */
  readonly hasMaster: boolean;
  /** The index of that, or 0. */
  readonly master: number;
  /** Of a VLAN device. */
  readonly tag?: { readonly type: number; readonly vid: number };
  /** Of a virtual interface, as `ip link add` names it. */
  readonly kind?: string;
  /** A veth's other end, or the device under a VLAN or macvlan. `namespaceId` is set if it lies in another namespace. */
  readonly parent?: { readonly index: number; readonly namespaceId?: number };
  /** Frames that it failed to send, when this was read. Those that its qdisc dropped are not among them. */
  readonly txDropped: number;
}

const AF_UNSPEC = 0;
export const AF_NETLINK = 16;
const NETLINK_ROUTE = 0;
const Group = { link: 0x1, trafficControl: 0x8, addresses: 0x110 } as const;
const ARPHRD_ETHER = 1;
const Type = { error: 2, done: 3, newLink: 16, deleteLink: 17, getLink: 18, setLink: 19 } as const;
/** RTM_DELQDISC and RTM_DELTFILTER. */
const TC_REMOVALS = [37, 45];
/** RTM_NEWQDISC and RTM_NEWTFILTER. */
const TC_ADDITIONS = [36, 44];
/** RTM_NEWADDR and RTM_DELADDR. */
const ADDRESS_CHANGES = [20, 21];
const Flag = { request: 0x1, acknowledge: 0x4, interrupted: 0x10, dump: 0x300 } as const;
const Attribute = {
  address: 1,
  name: 3,
  mtu: 4,
  parent: 5,
  master: 10,
  info: 18,
  statistics: 23,
  parentNamespace: 37,
  targetNamespace: 46,
  properties: 52,
} as const;
const Info = { kind: 1, data: 2, vid: 1, tagType: 5 } as const;
/** Where struct rtnl_link_stats64 has tx_dropped. */
const TX_DROPPED = 56;
/** RTM_GETQDISC, the size of struct tcmsg, TC_H_ROOT, TCA_STATS, and where struct tc_stats has the drops. */
const Qdisc = { get: 38, header: 20, root: 0xffffffff, statistics: 3, drops: 12 } as const;
const InterfaceFlag = { up: 0x1, carrier: 0x10000, dormant: 0x20000 } as const;
/** The sizes of struct nlmsghdr and struct ifinfomsg. */
const MESSAGE_HEADER = 16;
const LINK_HEADER = 16;

const EVENTS_PER_TURN = 64;
const DUMP_ATTEMPTS = 10;

interface Message {
  readonly type: number;
  readonly flags: number;
  readonly body: Buffer;
}

const datagram = Buffer.alloc(64 << 10);
const aligned = (length: number): number => (length + 3) & ~3;

export function* messages(length: number, from = datagram): Generator<Message> {
  for (let at = 0; at + MESSAGE_HEADER <= length;) {
    const size = from.readUInt32LE(at);
    if (size < MESSAGE_HEADER || at + size > length) return;
    const body = from.subarray(at + MESSAGE_HEADER, at + size);
    yield { type: from.readUInt16LE(at + 4), flags: from.readUInt16LE(at + 6), body };
    at += aligned(size);
  }
}

export function* eachAttribute(body: Buffer, from: number): Generator<[type: number, value: Buffer]> {
  for (let at = from; at + 4 <= body.length;) {
    const size = body.readUInt16LE(at);
    if (size < 4) return;
    // The top two bits are flags.
    yield [body.readUInt16LE(at + 2) & 0x3fff, body.subarray(at + 4, at + size)];
    at += aligned(size);
  }
}

/** By type. */
export const attributesOf = (body: Buffer, from: number): Map<number, Buffer> => new Map(eachAttribute(body, from));

export const textOf = (value: Buffer | undefined): string | undefined => value?.toString('utf8', 0, value.length - 1);

function readKind(info: Buffer | undefined): Pick<Interface, 'kind' | 'tag'> {
  const attributes = info && attributesOf(info, 0);
  const [kind, data] = [textOf(attributes?.get(Info.kind)), attributes?.get(Info.data)];
  if (kind !== 'vlan' || data === undefined) return { kind };
  const vlan = attributesOf(data, 0);
  return { kind, tag: { type: vlan.get(Info.tagType)!.readUInt16BE(0), vid: vlan.get(Info.vid)!.readUInt16LE(0) } };
}

export const namesOf = ({ name, alternativeNames }: Interface): string[] => [name, ...alternativeNames];

function readInterface({ type, body }: Message): Interface | undefined {
  // A Linux bridge reports on its members with the same message types, in a family of its own.
  if ((type !== Type.newLink && type !== Type.deleteLink) || body[0] !== AF_UNSPEC) return undefined;
  const attributes = attributesOf(body, LINK_HEADER);
  const number = (attribute: number): number | undefined => attributes.get(attribute)?.readInt32LE(0);
  const [mtu, parent] = [number(Attribute.mtu), number(Attribute.parent)];
  const [address, info] = [attributes.get(Attribute.address), attributes.get(Attribute.info)];
  // A wireless driver's events have this type too, and tell nothing of the interface but its name.
  if (mtu === undefined) return undefined;
  const properties = attributes.get(Attribute.properties);
  const master = number(Attribute.master) ?? 0;
  const flags = body.readUInt32LE(8);
  const enabled = (flags & InterfaceFlag.up) !== 0;
  const up = enabled && (flags & (InterfaceFlag.carrier | InterfaceFlag.dormant)) === InterfaceFlag.carrier;
  return {
    index: body.readInt32LE(4),
    name: textOf(attributes.get(Attribute.name)) ?? '',
    alternativeNames: properties ? Array.from(eachAttribute(properties, 0), ([, name]) => textOf(name)!) : [],
    mtu,
    mac: address?.length === 6 ? readMac(address, 0) : ZERO_MAC,
    enabled,
    up,
    hasMaster: master !== 0,
    master,
    ...readKind(info),
    parent: parent ? { index: parent, namespaceId: number(Attribute.parentNamespace) } : undefined,
    txDropped: Number(attributes.get(Attribute.statistics)?.readBigUInt64LE(TX_DROPPED) ?? 0),
    isEthernet: body.readUInt16LE(2) === ARPHRD_ETHER,
  };
}

function open(flags: number): number {
  return check(libc.socket(AF_NETLINK, SOCK_RAW | SOCK_CLOEXEC | flags, NETLINK_ROUTE), 'open a netlink socket');
}

/** The kernel writes its answers during our own calls, so this does not wait. */
function* request(type: number, flags: number, link: Buffer, action: string): Generator<Message> {
  const message = Buffer.concat([Buffer.alloc(MESSAGE_HEADER), link]);
  message.writeUInt32LE(message.length, 0);
  message.writeUInt16LE(type, 4);
  message.writeUInt16LE(Flag.request | flags, 6);
  const fd = open(0);
  try {
    check(libc.send(fd, message, message.length, 0), action);
    for (;;) {
      for (const answer of messages(check(libc.recv(fd, datagram, datagram.length, 0), action))) {
        yield answer;
        if (answer.type !== Type.error && answer.type !== Type.done) continue;
        const status = answer.body.readInt32LE(0);
        if (status < 0) throw new SystemError(action, -status);
        return;
      }
    }
  } finally {
    closeSync(fd);
  }
}

/** Makes a request that has no answer but its outcome. */
export function change(type: number, flags: number, body: Buffer, action: string): void {
  Array.from(request(type, Flag.acknowledge | flags, body, action));
}

export function dump(type: number, body: Buffer, action: string): Buffer[] {
  const answers = Array.from(request(type, Flag.dump, body, action), (answer) => Buffer.from(answer.body));
  return answers.slice(0, -1);
}

export function listInterfaces(): Interface[] {
  for (let attempt = 1; ; attempt++) {
    const found: Interface[] = [];
    let interrupted = false;
    for (const message of request(Type.getLink, Flag.dump, Buffer.alloc(LINK_HEADER), 'list the interfaces')) {
      interrupted ||= (message.flags & Flag.interrupted) !== 0;
      const link = readInterface(message);
      if (link) found.push(link);
    }
    // An interface came or went during the dump, which may therefore have skipped another.
    if (!interrupted || attempt === DUMP_ATTEMPTS) return found;
  }
}

/** By any of its names. */
export const findInterface = (name: string, among = listInterfaces()): Interface | undefined =>
  among.find((link) => namesOf(link).includes(name));

/** `namespaceId` is our namespace's number for another. To look there takes CAP_NET_ADMIN over it. */
export function getInterface(index: number, namespaceId?: number): Interface {
  const link = Buffer.alloc(LINK_HEADER + (namespaceId === undefined ? 0 : 8));
  link.writeInt32LE(index, 4);
  if (namespaceId !== undefined) {
    link.writeUInt32LE(8 | (Attribute.targetNamespace << 16), LINK_HEADER);
    link.writeInt32LE(namespaceId, LINK_HEADER + 4);
  }
  return Array.from(request(Type.getLink, Flag.acknowledge, link, 'read an interface'), readInterface)[0]!;
}

/** What each interface's root qdisc has dropped, by index. It counts in 32 bits. */
export function listQdiscDrops(): Map<number, number> {
  const drops = new Map<number, number>();
  for (const { body } of request(Qdisc.get, Flag.dump, Buffer.alloc(Qdisc.header), 'list the qdiscs')) {
    if (body.length < Qdisc.header || body.readUInt32LE(12) !== Qdisc.root) continue;
    const statistics = attributesOf(body, Qdisc.header).get(Qdisc.statistics);
    if (statistics) drops.set(body.readInt32LE(4), statistics.readUInt32LE(Qdisc.drops));
  }
  return drops;
}

/** As `ip link set up`, or `down`. */
export function setEnabled({ index, name }: Pick<Interface, 'index' | 'name'>, enabled: boolean): void {
  const link = Buffer.alloc(LINK_HEADER);
  link.writeInt32LE(index, 4);
  link.writeUInt32LE(enabled ? InterfaceFlag.up : 0, 8);
  link.writeUInt32LE(InterfaceFlag.up, 12);
  change(Type.setLink, 0, link, `set ${name} ${enabled ? 'up' : 'down'}`);
}

/**
 * Follows every interface. It calls `onChange` with each name whose interface may have come, gone or changed, and
 * `onFilterLoss` with each whose interface may have lost a tc filter. `onFilterGain` is for a new filter or qdisc.
 * Alternative names count as names.
 */
export class InterfaceMonitor {
  private readonly fd = open(SOCK_NONBLOCK);
  private readonly watch: Watch;
  private readonly byIndex = new Map<number, Interface>();
  private readonly byName = new Map<string, Interface>();

  constructor(
    private readonly onChange: (name: string) => void,
    private readonly onFilterLoss: (name: string) => void,
    private readonly onFilterGain?: (name: string) => void,
    private readonly onAddressChange?: () => void,
  ) {
    growBuffer(this.fd, 'receive', 1 << 20);
    const address = Buffer.alloc(12);
    address.writeUInt16LE(AF_NETLINK, 0);
    address.writeUInt32LE(Group.link | Group.trafficControl | (onAddressChange ? Group.addresses : 0), 8);
    // Subscribing before the dump leaves no moment in which a change could be missed.
    check(libc.bind(this.fd, address, address.length), 'subscribe to link events');
    for (const link of listInterfaces()) this.remember(link);
    this.watch = watchSocket(
      this.fd,
      () => this.read(),
      () => this.resynchronize(),
    );
  }

  get(name: string): Interface | undefined {
    return this.byName.get(name);
  }

  get all(): Interface[] {
    return [...this.byIndex.values()];
  }

  /** Linux sends no event when an interface that is down gains or loses an alternative name. */
  rereadNames(): void {
    for (const link of listInterfaces()) {
      const known = this.byIndex.get(link.index);
      if (known?.name !== link.name || namesOf(known).join('/') === namesOf(link).join('/')) continue;
      this.apply({ ...known, alternativeNames: link.alternativeNames }, true);
    }
  }

  /** Sets the interface down, and knows of it before the event comes. */
  disable(link: Interface): void {
    setEnabled(link, false);
    this.remember({ ...link, enabled: false, up: false });
  }

  close(): void {
    this.watch.close();
    closeSync(this.fd);
  }

  private read(): void {
    for (let count = 0; count < EVENTS_PER_TURN; count++) {
      const length = libc.recv(this.fd, datagram, datagram.length, 0);
      if (length < 0) return errno() === Errno.ENOBUFS ? this.resynchronize() : undefined;
      // Read them all first: a listener may make a request, which reuses the buffer.
      const events = Array.from(messages(length), (message) => ({
        type: message.type,
        link: readInterface(message),
        stripped: TC_REMOVALS.includes(message.type) ? this.byIndex.get(message.body.readInt32LE(4)) : undefined,
        gained: TC_ADDITIONS.includes(message.type) ? this.byIndex.get(message.body.readInt32LE(4)) : undefined,
      }));
      for (const { type, link, stripped, gained } of events) {
        if (link) this.apply(link, type === Type.newLink);
        if (stripped) for (const name of namesOf(stripped)) this.onFilterLoss(name);
        if (gained) for (const name of namesOf(gained)) this.onFilterGain?.(name);
        if (ADDRESS_CHANGES.includes(type)) this.onAddressChange?.();
      }
    }
  }

  private apply(link: Interface, exists: boolean): void {
    const before = this.byIndex.get(link.index);
    const former = before ? namesOf(before) : [];
    for (const name of former) if (this.byName.get(name) === before) this.byName.delete(name);
    this.byIndex.delete(link.index);
    if (exists) this.remember(link);
    for (const name of new Set([...former, ...namesOf(link)])) this.onChange(name);
  }

  private remember(link: Interface): void {
    this.byIndex.set(link.index, link);
    for (const name of namesOf(link)) this.byName.set(name, link);
  }

  /** Events were lost. Those still queued are older than the lost ones, so they go too. */
  private resynchronize(): void {
    while (libc.recv(this.fd, datagram, datagram.length, 0) >= 0 || errno() === Errno.ENOBUFS);
    const before = [...this.byName.keys()];
    this.byIndex.clear();
    this.byName.clear();
    for (const link of listInterfaces()) this.remember(link);
    for (const name of new Set([...before, ...this.byName.keys()])) this.onChange(name);
    for (const name of this.byName.keys()) this.onFilterLoss(name);
  }
}
