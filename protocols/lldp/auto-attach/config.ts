import { z } from 'zod';
import { forEachRepeat } from '../../../bridge/config/checks.ts';
import type { Report } from '../../../bridge/config/faults.ts';
import {
  integer,
  interfaceName,
  list,
  readInteger,
  scalar,
  section,
  text,
  vid,
} from '../../../bridge/config/fields.ts';
import type { Values } from '../../../bridge/config/fields.ts';
import { printed, terse } from '../../../bridge/config/file-form.ts';
import { CUSTOMER_PORT_KEYS } from '../../../bridge/config/service-keys.ts';
import type { Config } from '../../../bridge/config/types.ts';
import { MOST_ASSIGNMENTS } from '../../../codec/auto-attach.ts';
import { vlanSetOf, type VidRange } from '../../../forwarding/edge/selector.ts';
import type { AttachmentSpec } from '../../../forwarding/edge/service-spec.ts';

const LAST_ISID = 0xfffffe;

/** In order, with gaps between them. */
export type IsidSet = readonly VidRange[];

function readIsids(typed: string): IsidSet | undefined {
  const ranges = typed.split(',').map((word) => {
    const ends = word.split(/-|\.\./).map((end) => readInteger(end.trim(), 1, LAST_ISID));
    const [first, last] = [ends[0], ends.at(-1)];
    return first && last && first <= last && ends.length <= 2 ? { first, last } : undefined;
  });
  return ranges.every((range) => range !== undefined) ? vlanSetOf(ranges) : undefined;
}

export const formatIsids = (set: IsidSet): string =>
  set.map(({ first, last }) => (first === last ? first : `${first}-${last}`)).join();

const isids = printed(
  z.preprocess(
    (value) => (Array.isArray(value) ? value.join() : value),
    scalar(`an I-SID from 1 to ${LAST_ISID}, a range such as 1000-1999, or a list of those`, readIsids),
  ),
  formatIsids,
);

const ENTRY = {
  interface: interfaceName,
  isids,
  /** The most attachments that the port's clients get. */
  limit: integer(1, MOST_ASSIGNMENTS).default(32),
  /** Of the services that are made for clients. See `vidFor`. */
  vid: vid.optional(),
  'flood-limit': CUSTOMER_PORT_KEYS['flood-limit'],
  'key-file': text('a path', 4095).optional(),
};

export interface ServerConfig extends Values<typeof ENTRY> {
  /** What `key-file` held when it was read. */
  readonly secret?: string;
}

export const AUTO_ATTACH_KEYS = { 'auto-attach': terse(list(section(ENTRY), 1024)) };

declare module '../../../bridge/config/types.ts' {
  interface Config {
    readonly autoAttach: readonly ServerConfig[];
  }
}

export const servedInterfaces = ({ autoAttach }: Config): string[] => autoAttach.map((entry) => entry.interface);

/** The rule is that of a configured service, so bridges with the same `vlans` agree without a word between them. */
export const vidFor = (entry: ServerConfig, { vlans }: Config): number | undefined =>
  entry.vid ?? vlans.find(({ mode }) => mode === 'spbm')?.vid;

/** The lowest that both have. */
function commonIsid(one: IsidSet, other: IsidSet): number | undefined {
  for (const { first, last } of one) {
    const met = other.find((range) => range.first <= last && range.last >= first);
    if (met !== undefined) return Math.max(first, met.first);
  }
  return undefined;
}

function objectionTo({ interface: name, vlan, sVlan, shareWithHost }: AttachmentSpec): string | undefined {
  if (vlan === undefined && sVlan === undefined)
    return `a service takes the whole of ${name}, and leaves its clients no VLAN. Give that entry a vlan.`;
  if (shareWithHost)
    return `${name} has share-with-host, and a client could take the host's VLANs. Remove that key, or use another interface.`;
  return undefined;
}

export function checkServers(config: Config, report: Report, tunnelled: () => ReadonlySet<string>): void {
  const { autoAttach, ports, services, vlans } = config;
  if (autoAttach.length === 0) return;
  if (!vlans.some(({ mode }) => mode === 'spbm'))
    return report(['auto-attach'], 'clients ask for I-SIDs, which need an spbm VLAN. Add one to vlans.');
  const names = servedInterfaces(config);
  forEachRepeat(names, (name, index) => report(['auto-attach', index], `${name} is listed twice. Keep one entry.`));
  const objections = new Map<string, string>();
  for (const entry of services.flatMap((service) => service.ports)) {
    const objection = objectionTo(entry);
    if (objection !== undefined) objections.set(entry.interface, objection);
  }
  for (const name of tunnelled())
    objections.set(name, `${name} tunnels its untagged LLDP frames, which bear the requests. Remove lldp from tunnel.`);
  for (const { interface: name } of ports)
    objections.set(name, `${name} is a backbone port, so it cannot be a customer port too. Use another interface.`);
  autoAttach.forEach((entry, index) => {
    const objection = /[*?]/.test(entry.interface)
      ? `${entry.interface} is a pattern, and each port needs its own list of I-SIDs. Name one interface.`
      : objections.get(entry.interface);
    if (objection !== undefined) report(['auto-attach', index, 'interface'], objection);
    const ours = vidFor(entry, config);
    if (!vlans.some((vlan) => vlan.vid === ours && vlan.mode === 'spbm'))
      return report(
        ['auto-attach', index, 'vid'],
        `VID ${ours} is no spbm VLAN here. Add it to vlans, or use another.`,
      );
    const rival = autoAttach
      .slice(0, index)
      .find((each) => vidFor(each, config) !== ours && commonIsid(each.isids, entry.isids) !== undefined);
    if (rival === undefined) return;
    const isid = commonIsid(rival.isids, entry.isids);
    const message = `I-SID ${isid} would be on VID ${ours} here, and on ${vidFor(rival, config)} for ${rival.interface}. Give both entries one vid.`;
    report(['auto-attach', index, 'isids'], message);
  });
}
