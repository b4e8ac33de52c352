/** Rules that tie services to each other, to the VLANs and to the ports. */
import { selectorName, UNTAGGED, type Selector, type VidRange } from '../../forwarding/edge/selector.ts';
import { serviceKey, serviceName, type ServiceId } from '../../forwarding/edge/service-id.ts';
import type { AttachmentSpec } from '../../forwarding/edge/service-spec.ts';
import { joined, onceEachBlock } from '../../forwarding/unchanged.ts';
import { isRecord, type Report } from './faults.ts';
import { AN_ISID } from './service-keys.ts';
import type { Config, VlanModes } from './types.ts';

const NO_ISID = `is missing. Give ${AN_ISID}.`;

export function checkServices({ services, vlans }: Config, report: Report): void {
  const vids = vlans.map(({ vid }) => vid);
  const isids = new Set<number>();
  services.forEach(({ isid, vid }, index) => {
    const key = serviceKey({ isid, vid });
    if (isids.has(key)) {
      const [field, what] = isid === undefined ? ['vid', `the service of VID ${vid}`] : ['isid', `I-SID ${isid}`];
      report(['services', index, field], `${what} is listed twice. Put its ports in one entry.`);
    }
    isids.add(key);
    if (vids.includes(vid)) return;
    report(['services', index, 'vid'], `VID ${vid} is not in vlans. Add it there, or use ${vids.join(' or ')}.`);
  });
  services.forEach(({ etree, ports }, index) => {
    if (etree === undefined) {
      const leaf = ports.findIndex((port) => port.leaf);
      if (leaf < 0) return;
      const message = 'only an E-Tree has leaves. Give the service "etree: {leaf-isid: N}", with an unused I-SID.';
      return report(['services', index, 'ports', leaf, 'leaf'], message);
    }
    if (isids.has(etree.leafIsid)) {
      report(['services', index, 'etree', 'leaf-isid'], `I-SID ${etree.leafIsid} is in use. Choose an unused one.`);
    }
    isids.add(etree.leafIsid);
  });
}

/** A service has an I-SID, and the keys that need one, exactly if its VLAN's mode has I-SIDs. */
export function checkIsids({ services, vlans }: Config, report: Report, modes: VlanModes): void {
  const byVid = new Map(vlans.map((vlan) => [vlan.vid, vlan]));
  services.forEach(({ isid, vid, etree, replication }, index) => {
    const vlan = byVid.get(vid);
    if (vlan === undefined) return;
    if (modes[vlan.mode].hasIsids) {
      if (isid === undefined) report(['services', index, 'isid'], NO_ISID);
      return;
    }
    const key = isid !== undefined ? 'isid' : etree ? 'etree' : replication !== 'tandem' && 'replication';
    const message = `VID ${vid} has mode ${vlan.mode}, whose frames bear no I-SID. Remove this key, or use an spbm VLAN.`;
    if (key) report(['services', index, key], message);
  });
}

/** For a file that has other faults, and so gets no `checkIsids`: those I-SIDs that it will need whatever is mended. */
export function checkTypedIsids(typed: unknown, report: Report, modes: VlanModes): void {
  if (!isRecord(typed) || !Array.isArray(typed.services)) return;
  const named = [typed.vlans].flat().map((vlan) => (isRecord(vlan) ? String(vlan.mode).toLowerCase() : ''));
  if (Object.entries(modes).some(([mode, { hasIsids }]) => !hasIsids && named.includes(mode))) return;
  typed.services.forEach((service: unknown, index) => {
    if (isRecord(service) && (service.isid ?? null) === null) report(['services', index, 'isid'], NO_ISID);
  });
}

/** A stretch of one port's tag space. Each S-VLAN has 4096 places, one for each C-VLAN, and so has no S-VLAN. */
interface Claim extends VidRange {
  readonly selector: Selector;
  readonly service: ServiceId;
  readonly serviceIndex: number;
  readonly portIndex: number;
}

function stretchesOf({ sVlan, vlan }: Selector): readonly VidRange[] {
  const base = 4096 * (sVlan ?? 0);
  if (vlan === undefined) return [{ first: base, last: sVlan === undefined ? Infinity : base + 4095 }];
  const set = typeof vlan === 'number' ? [{ first: vlan, last: vlan }] : vlan;
  return set.map(({ first, last }) => ({ first: base + first, last: base + last }));
}

interface Stretch extends VidRange {
  readonly name: string;
}

const byPlace = (a: Stretch, b: Stretch): number => (a.name === b.name ? a.first - b.first : a.name < b.name ? -1 : 1);

const leavesHostNothing = ({ shareWithHost, vlan, sVlan }: AttachmentSpec): boolean =>
  shareWithHost === true && vlan === undefined && sVlan === undefined;

/** Stretches that adjoin become one. Those that overlap stay apart. */
const takenBy = onceEachBlock((services: Config['services']) => {
  const entries = services.flatMap(({ ports }) => ports);
  const each = entries.flatMap((entry) =>
    stretchesOf(entry).map(({ first, last }) => ({ name: entry.interface, first, last })),
  );
  const stretches: Stretch[] = [];
  for (const next of each.sort(byPlace)) {
    const former = stretches.at(-1);
    if (former?.name !== next.name || former.last + 1 !== next.first) stretches.push(next);
    else stretches[stretches.length - 1] = { ...former, last: next.last };
  }
  return { stretches, isSound: !entries.some(leavesHostNothing) };
});

/** Much quicker than finding whom to blame. */
function areCustomerPortsSound(services: Config['services'], backbone: ReadonlySet<string>): boolean {
  const blocks = takenBy(services);
  const all = joined(blocks.map(({ stretches }) => stretches)).sort(byPlace);
  return (
    blocks.every(({ isSound }) => isSound) &&
    all.every(({ name, last }, at) => !backbone.has(name) && (all[at + 1]?.name !== name || all[at + 1].first > last))
  );
}

export function checkCustomerPorts({ ports, services }: Config, report: Report): void {
  const backbone = new Set(ports.map((port) => port.interface));
  if (areCustomerPortsSound(services, backbone)) return;
  const claims = new Map<string, Claim[]>();
  services.forEach((service, serviceIndex) => {
    service.ports.forEach((selector, portIndex) => {
      const { interface: name } = selector;
      if (backbone.has(name)) {
        const message = `${name} is a backbone port, so it cannot be a customer port too. Use another interface.`;
        return report(['services', serviceIndex, 'ports', portIndex], message);
      }
      if (leavesHostNothing(selector)) {
        const message = `this entry takes the whole of ${name}, and leaves the host nothing. Give it a vlan, or remove this key.`;
        report(['services', serviceIndex, 'ports', portIndex, 'share-with-host'], message);
      }
      if (!claims.has(name)) claims.set(name, []);
      for (const { first, last } of stretchesOf(selector)) {
        claims.get(name)!.push({ first, last, selector, service, serviceIndex, portIndex });
      }
    });
  });
  const refused = new Set<Selector>();
  for (const onPort of claims.values()) {
    let furthest: Claim | undefined;
    for (const claim of onPort.sort((a, b) => a.first - b.first)) {
      if (furthest !== undefined && claim.first <= furthest.last) {
        const [earlier, later] = [furthest, claim].sort(
          (a, b) => a.serviceIndex - b.serviceIndex || a.portIndex - b.portIndex,
        );
        const path = ['services', later.serviceIndex, 'ports', later.portIndex];
        if (!refused.has(later.selector)) report(path, overlap(earlier, later, claim.first % 4096));
        refused.add(later.selector);
      }
      if (furthest === undefined || claim.last > furthest.last) furthest = claim;
    }
  }
}

function overlap(earlier: Claim, later: Claim, vid: number): string {
  const whole = ({ selector }: Claim): string | undefined =>
    selector.vlan === undefined ? `the whole of ${selectorName(selector)}` : undefined;
  const owner = `belongs to ${earlier.service.isid === undefined ? 'service' : 'I-SID'} ${serviceName(earlier.service)}`;
  const frames = vid === UNTAGGED ? 'the untagged traffic' : `VLAN ${vid}`;
  if (whole(earlier) && earlier.last >= later.last) {
    return `${whole(earlier)} already ${owner}. Give each entry its own vlan.`;
  }
  if (whole(later)) {
    const part = earlier.selector.sVlan === undefined ? frames : selectorName(earlier.selector);
    return `${whole(later)} includes ${part}, which ${owner}. Give this entry a vlan.`;
  }
  const port = selectorName({ ...later.selector, vlan: undefined });
  return `${frames} of ${port} already ${owner}. Give each entry its own vlan.`;
}
