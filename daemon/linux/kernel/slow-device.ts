/** The veth pair by which the program sends frames to the daemon. With its offloads off, Linux finishes each on the way. */
import { createHash } from 'node:crypto';
import type { Mac } from '../../../codec/mac.ts';
import { everyFrame } from '../filters.ts';
import { check, libc } from '../libc.ts';
import { change, setEnabled } from '../netlink.ts';
import { addQdisc, attribute, ifThere, putFilter, text, Verdict, words } from '../tc.ts';
import { turnOffOffloads } from './features.ts';

const Type = { newLink: 16, deleteLink: 17, setLink: 19 } as const;
const CREATE = 0x600;
const Attribute = { name: 3, mtu: 4, linkInfo: 18, families: 26, kind: 1, data: 2, peer: 1, addressMode: 8 } as const;
const AF_INET6 = 10;
const NO_ADDRESSES = 1;
const LARGEST_MTU = 65_535;

/** As struct ifinfomsg. */
const linkHeader = (index = 0): Buffer => words(0, index, 0, 0);
const describe = (name: string): Buffer =>
  Buffer.concat([linkHeader(), attribute(Attribute.name, text(name)), attribute(Attribute.mtu, words(LARGEST_MTU))]);

/** The same for each run of one bridge, so that a pair which a killed daemon has left is taken over. */
export function slowDeviceNames(systemId: Mac): { inlet: string; outlet: string } {
  const stem = `spbd${createHash('sha256').update(systemId).digest('hex').slice(0, 8)}`;
  return { inlet: `${stem}in`, outlet: `${stem}out` };
}

/** Makes a veth pair if it is not there. Returns the indexes of its ends. */
export function makePair(first: string, second: string): number[] {
  if (libc.ifNameToIndex(first) === 0) {
    const peer = attribute(Attribute.data, attribute(Attribute.peer, describe(second)));
    const info = attribute(Attribute.linkInfo, attribute(Attribute.kind, text('veth')), peer);
    change(Type.newLink, CREATE, Buffer.concat([describe(first), info]), `make the veth pair ${first}`);
  }
  return [first, second].map((name) => check(libc.ifNameToIndex(name) || -1, `find ${name}`));
}

/** Makes the pair if it is not there, and sets it up. Returns the indexes of its ends. */
export function raiseSlowDevice(systemId: Mac): { inlet: number; outlet: number } {
  const names = slowDeviceNames(systemId);
  const [inlet, outlet] = makePair(names.inlet, names.outlet);
  turnOffOffloads(inlet);
  // Our sockets see a frame before tc does, and the host's stack after.
  addQdisc(outlet);
  putFilter(outlet, 'ingress', everyFrame(Verdict.drop));
  for (const [index, name] of [
    [outlet, names.outlet],
    [inlet, names.inlet],
  ] as const) {
    keepIpv6Quiet(index);
    setEnabled({ index, name }, true);
  }
  return { inlet, outlet };
}

export function removeSlowDevice(inlet: number): void {
  ifThere(() => change(Type.deleteLink, 0, linkHeader(inlet), 'remove a veth pair'));
}

/** A kernel with no IPv6 refuses, and has nothing to keep quiet. */
export function keepIpv6Quiet(index: number): void {
  const mode = attribute(
    Attribute.families,
    attribute(AF_INET6, attribute(Attribute.addressMode, Buffer.of(NO_ADDRESSES))),
  );
  ifThere(() => change(Type.setLink, 0, Buffer.concat([linkHeader(index), mode]), 'turn IPv6 addresses off'));
}
