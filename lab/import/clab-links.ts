/** containerlab's links, in the brief format and the extended one. */
import { isRecord } from '../../bridge/config/faults.ts';
import { isBlank, readInteger } from '../../bridge/config/fields.ts';
import { USUAL_BACKBONE_MTU, USUAL_MTU } from '../../bridge/mtu.ts';
import { lineOf } from '../../daemon/config/document.ts';
import type { DraftLink, Keys } from '../draft/draft.ts';
import { endpointText } from '../ends.ts';
import type { LinkEnd } from '../topology.ts';
import { portNames } from './names.ts';
import type { Notes } from './notes.ts';
import { faultAt } from './tree.ts';

/** With containerlab's names for the node and the port. */
export interface CableEnd extends LinkEnd {
  /** Whichever of `mac`, `ipv4` and `ipv6` the link gives this end. */
  readonly addresses: Keys;
}

export interface Cable {
  readonly ends: readonly CableEnd[];
  readonly mtu?: number;
}

const ADDRESSES = ['mac', 'ipv4', 'ipv6'];
const OUTSIDE = 'links that lead out of the lab';

function endOf(written: unknown, link: Keys, side: number, notes: Notes): CableEnd | undefined {
  const [, node, port] = (typeof written === 'string' && /^([^:]+):(.+)$/.exec(written)) || [];
  const keys = isRecord(written) ? written : { node, interface: port };
  if (typeof keys.node !== 'string' || typeof keys.interface !== 'string') return undefined;
  for (const key of Object.keys(keys)) {
    if (!['node', 'interface', ...ADDRESSES].includes(key)) notes.leaveOut('keys of links', key);
  }
  const given = ADDRESSES.map((key) => [key, keys[key] ?? [link[key]].flat()[side]]);
  const addresses = Object.fromEntries(given.filter(([, value]) => typeof value === 'string' && value !== ''));
  return { node: keys.node.trim(), port: keys.interface.trim(), addresses };
}

/** Those of `links` that join two of `nodes`. */
export function cablesOf(links: unknown, nodes: ReadonlyMap<string, string>, file: string, notes: Notes): Cable[] {
  return (isBlank(links) ? [] : [links].flat()).flatMap((entry: unknown, index) => {
    const line = lineOf(links, [index]);
    const link = isRecord(entry) ? entry : {};
    if (typeof link.type === 'string' && link.type !== 'veth') {
      notes.leaveOut(OUTSIDE, `${link.type} (line ${line})`);
      return [];
    }
    const ends = [link.endpoints].flat().map((end, side) => endOf(end, link, side, notes));
    if (ends.length !== 2 || !ends.every((end) => end !== undefined)) {
      throw faultAt(file, line, 'a link must have two ends. Write them as endpoints: ["a:eth1", "b:eth1"].');
    }
    const stranger = ends.find(({ node }) => !nodes.has(node))?.node;
    if (stranger !== undefined || ends[0].node === ends[1].node) {
      const isOutside = ['host', 'macvlan', 'mgmt-net'].includes(stranger ?? '');
      const what = isOutside ? OUTSIDE : stranger === undefined ? 'self-loops' : 'links with an end that is no node';
      notes.leaveOut(what, ends.map(endpointText).join(' to '));
      return [];
    }
    const mtu = typeof link.mtu === 'string' ? readInteger(link.mtu, 68, 65535) : undefined;
    const used = ['type', 'endpoints', ...ADDRESSES, mtu && 'mtu'];
    for (const key of Object.keys(link)) if (!used.includes(key)) notes.leaveOut('keys of links', key);
    return { ends, mtu };
  });
}

export function linksOf(
  cables: readonly Cable[],
  names: ReadonlyMap<string, string>,
  isHost: (node: string) => boolean,
  notes: Notes,
): DraftLink[] {
  const written = new Map([...names.keys()].map((node) => [node, [] as CableEnd[]]));
  for (const end of cables.flatMap(({ ends }) => ends)) written.get(end.node)!.push(end);
  const ports = new Map<CableEnd, string>();
  for (const [node, ends] of written) {
    portNames(ends.map(({ port }) => port)).forEach((name, index) => ports.set(ends[index], name));
    for (const { port, addresses } of ends.slice(isHost(node) ? 1 : 0)) {
      if (Object.keys(addresses).length > 0) notes.leaveOut('the addresses of ports', `${node}:${port}`);
    }
  }
  return cables.map(({ ends, mtu }) => {
    const renamed = ends.filter((end) => ports.get(end) !== end.port);
    for (const end of renamed) notes.say('renamed ports', `${end.port} to ${ports.get(end)}`);
    const usual = ends.some(({ node }) => isHost(node)) ? USUAL_MTU : USUAL_BACKBONE_MTU;
    return {
      ends: ends.map((end) => ({ node: names.get(end.node)!, port: ports.get(end)! })),
      keys: mtu === undefined || mtu === usual ? {} : { mtu },
      comment: renamed.map(endpointText).join(', ') || undefined,
    };
  });
}
