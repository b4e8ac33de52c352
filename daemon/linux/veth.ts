/** What the kernel says of both ends of a veth. */
import { readFileSync, statSync } from 'node:fs';
import type { Veth } from '../../protocols/superframes/proof.ts';
import { getInterface, type Interface } from './netlink.ts';

/** Or why it cannot be vouched for. */
export function describeVeth(link: Interface | undefined): Veth | string {
  if (link?.kind !== 'veth' || link.parent === undefined) return 'the port is not a veth';
  const { index, mac, parent } = link;
  try {
    const far = getInterface(parent.index, parent.namespaceId);
    if (far.hasMaster) return 'the other end of the veth is a port of a Linux bridge, or of the like';
    return {
      bootId: readFileSync('/proc/sys/kernel/random/boot_id', 'latin1').replace(/[^0-9a-f]/g, ''),
      namespace: statSync('/proc/self/ns/net').ino,
      isLocal: parent.namespaceId === undefined,
      near: { index, mac },
      far: { index: far.index, mac: far.mac },
    };
  } catch (error) {
    return `the kernel does not describe the veth (${(error as Error).message})`;
  }
}
