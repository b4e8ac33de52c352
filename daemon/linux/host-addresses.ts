/** The host's own addresses that customer ports cut off. `spbd check` and the running bridge both ask here. */
import { listSome } from '../../codec/text.ts';
import { SocketAddress } from 'node:net';
import type { Config } from '../../bridge/config/types.ts';
import { EtherType } from '../../codec/ethernet.ts';
import { hostShareOf, untakenBy, type HostShare } from '../../forwarding/edge/host-share.ts';
import { holds, UNTAGGED } from '../../forwarding/edge/selector.ts';
import type { AttachmentSpec } from '../../forwarding/edge/service-spec.ts';
import { joined, onceEachBlock } from '../../forwarding/unchanged.ts';
import { attributesOf, dump, namesOf, type Interface } from './netlink.ts';

/** RTM_GETADDR, the size of struct ifaddrmsg, IFA_ADDRESS, IFA_LOCAL and RT_SCOPE_LINK. */
const Address = { get: 22, header: 8, any: 1, local: 2, linkScope: 253 } as const;
/** These send and receive through their parent. A veth's is only its other end. */
const STACKED = ['vlan', 'macvlan', 'macvtap', 'ipvlan', 'ipvtap', 'macsec'];
const PERMANENT = 0x80;
const MOST_NAMED = 4;

function formatAddress(bytes: Buffer): string {
  if (bytes.length === 4) return bytes.join('.');
  return new SocketAddress({ family: 'ipv6', address: bytes.toString('hex').match(/.{4}/g)!.join(':') }).address;
}

function append<Key, Value>(lists: Map<Key, Value[]>, key: Key, value: Value): void {
  if (!lists.get(key)?.push(value)) lists.set(key, [value]);
}

/** By interface index. Link-local ones are left out: Linux gives one to every interface that is up. */
function listAddresses(wanted: 'all' | 'no-autoconfigured' = 'all'): Map<number, string[]> {
  const addresses = new Map<number, string[]>();
  for (const body of dump(Address.get, Buffer.alloc(Address.header), 'list the addresses')) {
    const attributes = attributesOf(body, Address.header);
    const bytes = attributes.get(Address.local) ?? attributes.get(Address.any);
    if (body[3] >= Address.linkScope || (bytes?.length !== 4 && bytes?.length !== 16)) continue;
    if (wanted !== 'all' && bytes.length === 16 && !(body[2] & PERMANENT)) continue;
    append(addresses, body.readInt32LE(4), `${formatAddress(bytes)}/${body[1]}`);
  }
  return addresses;
}

/** By index, the devices that stand directly on each. A VRF only routes, and has no wire. */
function uppersOf(interfaces: readonly Interface[]): Map<number, Interface[]> {
  const byIndex = new Map(interfaces.map((link) => [link.index, link]));
  const uppers = new Map<number, Interface[]>();
  for (const link of interfaces) {
    const { parent, kind = '' } = link;
    const master = byIndex.get(link.master);
    if (master && master.kind !== 'vrf') append(uppers, link.index, master);
    if (parent && parent.namespaceId === undefined && STACKED.includes(kind)) append(uppers, parent.index, link);
  }
  return uppers;
}

/**
 * For each interface, an address or a device that the host has put on it. An IPv6 address that expires does not count,
 * since whoever is on the link can give the host one.
 */
export function hostUsesOf(interfaces: readonly Interface[]): (link: Interface) => string | undefined {
  const [addresses, uppers] = [listAddresses('no-autoconfigured'), uppersOf(interfaces)];
  return ({ index }) => addresses.get(index)?.[0] ?? uppers.get(index)?.[0].name;
}

interface User {
  readonly link: Interface;
  /** The outer one of its frames on the port's wire. */
  readonly tag: Interface['tag'];
}

const usersOf = (user: User, uppers: Map<number, Interface[]>): User[] => [
  user,
  ...(uppers.get(user.link.index) ?? []).flatMap((link) => usersOf({ link, tag: user.tag ?? link.tag }, uppers)),
];

const isLeft = ({ cVlans, sVlans }: HostShare, { tag }: User): boolean =>
  holds(tag?.type === EtherType.sTag ? sVlans : cVlans, tag?.vid ?? UNTAGGED);

const entriesOf = onceEachBlock((services: Config['services']) => {
  const byPort = new Map<string, AttachmentSpec[]>();
  for (const { ports, hostInterface } of services)
    for (const entry of ports) if (entry.interface !== hostInterface) append(byPort, entry.interface, entry);
  return byPort;
});

/** By the name of each customer port that cuts some off: which, and the mend. */
export function cutOffAddresses({ services, lags }: Config, interfaces: readonly Interface[]): Map<string, string> {
  const entriesByPort = new Map<string, AttachmentSpec[][]>();
  for (const block of entriesOf(services)) for (const [name, entries] of block) append(entriesByPort, name, entries);
  for (const lag of lags) {
    for (const name of lag.interfaces) entriesByPort.set(name, entriesByPort.get(lag.name) ?? []);
    entriesByPort.delete(lag.name);
  }
  const messages = new Map<string, string>();
  if (entriesByPort.size === 0) return messages;
  const [addresses, uppers] = [listAddresses(), uppersOf(interfaces)];
  const addressesOf = ({ link }: User): string[] =>
    (addresses.get(link.index) ?? []).map((address) => `${address} on ${link.name}`);
  for (const link of interfaces) {
    const name = namesOf(link).find((each) => entriesByPort.has(each));
    if (name === undefined || !link.isEthernet) continue;
    const users = usersOf({ link, tag: undefined }, uppers).filter((user) => addresses.has(user.link.index));
    if (users.length === 0) continue;
    const entries = joined(entriesByPort.get(name)!);
    const untaken = untakenBy(entries);
    const taken = users.filter((user) => !isLeft(untaken, user)).flatMap(addressesOf);
    const spare = hostShareOf(entries) ? [] : users.filter((user) => isLeft(untaken, user)).flatMap(addressesOf);
    const cut = (some: readonly string[], rest: string): string[] =>
      some.length === 0 ? [] : [`The customer port ${name} cuts off this host's ${listSome(some, MOST_NAMED)}${rest}`];
    const sentences = [
      ...cut(spare, '. Set "share-with-host: true" on the port, to leave the host what no service takes.'),
      ...cut(
        taken,
        ', whose frames a service takes. Move the address, or give the service other VLANs and set "share-with-host: true".',
      ),
    ];
    if (sentences.length > 0) messages.set(name, sentences.join(' '));
  }
  return messages;
}
