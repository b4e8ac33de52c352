import { forEachRepeat } from '../../bridge/config/checks.ts';
import type { Report } from '../../bridge/config/faults.ts';
import { choice, integer, interfaceName, list, section } from '../../bridge/config/fields.ts';
import { terse } from '../../bridge/config/file-form.ts';
import { claimedInterfacesOf } from '../../bridge/config/interfaces.ts';
import type { Config, ConfigKeys, ServiceConfig } from '../../bridge/config/types.ts';
import { MOST_MEMBERS, type LagSpec } from '../../forwarding/edge/lag.ts';
import type { AttachmentSpec } from '../../forwarding/edge/service-spec.ts';

const MOST_LAGS = 256;
const ALONE = 'remove the id to keep the LAG on this bridge alone';

const lag = section({
  name: interfaceName,
  id: integer(1, 65535).optional(),
  mode: choice('active-active', 'active-standby').default('active-active'),
  interfaces: list(interfaceName, MOST_MEMBERS),
});

function checkLags(config: Config, report: Report, parts: readonly ConfigKeys[]): void {
  const { lags, ports, role } = config;
  if (lags.length === 0) return;
  forEachRepeat(
    lags.map(({ name }) => name),
    (name, index) => report(['lags', index, 'name'], `${name} is listed twice. Give each LAG its own name.`),
  );
  forEachRepeat(
    lags.map(({ id, name }) => id ?? name),
    (id, index) =>
      typeof id === 'number' && report(['lags', index, 'id'], `two LAGs have the id ${id}. Give each its own.`),
  );
  const taken = new Map(ports.map((port) => [port.interface, 'a backbone port']));
  const others = parts.filter((part) => part !== lacpKeys);
  for (const name of claimedInterfacesOf(others, config)) taken.set(name, 'a port of auto-attach or a host-interface');
  lags.forEach(({ name }, index) => {
    if (taken.has(name))
      report(
        ['lags', index, 'name'],
        `${name} is already ${taken.get(name)}, which cannot be a LAG. Choose another name.`,
      );
  });
  for (const { name } of lags) taken.set(name, 'the name of a LAG');
  lags.forEach(({ name, id, mode, interfaces }, index) => {
    if (interfaces.length === 0) report(['lags', index, 'interfaces'], 'is empty. List the members on this bridge.');
    interfaces.forEach((member, at) => {
      if (member.includes('*')) report(['lags', index, 'interfaces', at], 'is a pattern. Name each member.');
      if (taken.has(member))
        report(['lags', index, 'interfaces', at], `${member} is already ${taken.get(member)}. Use another interface.`);
      taken.set(member, `a member of ${name}`);
    });
    if (id === undefined && mode === 'active-standby')
      report(['lags', index, 'mode'], 'active-standby is for a LAG on two bridges. Give it the same id on both.');
    if (id !== undefined && role === 's2is')
      report(
        ['lags', index, 'id'],
        `a LAG's two bridges hear each other through the database, and an S2IS has none. Set role to full or auto, or ${ALONE}.`,
      );
  });
}

/** By key, why an entry may not have it. */
function refusalsOf(lag: LagSpec, { stp, tunnel, shareWithHost }: AttachmentSpec): Record<string, string | false> {
  return {
    stp:
      stp === 'root' &&
      `${lag.name} is a LAG, on which spbd runs no spanning tree. Remove this key, and BPDUs cross the service.`,
    tunnel:
      (tunnel ?? []).length > 0 &&
      `${lag.name} is a LAG, whose members are separate links with their own protocols. Remove this key.`,
    'share-with-host':
      shareWithHost === true && `${lag.name} is a LAG, which is no interface of the host's. Remove this key.`,
  };
}

function whyUnshareable(
  { vlans }: Config,
  { vid, transmit, receive }: ServiceConfig,
  { name }: LagSpec,
): string | undefined {
  const mode = vlans.find((vlan) => vlan.vid === vid)?.mode ?? 'spbm';
  if (mode !== 'spbm')
    return `${name} has an id, which needs B-MACs that IS-IS announces, and VID ${vid} has mode ${mode}. Use an spbm VLAN, or ${ALONE}.`;
  if (transmit && receive) return undefined;
  return `${name} has an id, and its two bridges need each other's floods. Remove "${transmit ? 'receive' : 'transmit'}: false", or ${ALONE}.`;
}

function checkEntries(config: Config, report: Report): void {
  if (config.lags.length === 0) return;
  const byName = new Map(config.lags.map((each) => [each.name, each]));
  const byMember = new Map(config.lags.flatMap((each) => each.interfaces.map((name) => [name, each] as const)));
  config.services.forEach((service, index) =>
    service.ports.forEach((entry, at) => {
      const here = ['services', index, 'ports', at];
      const [lag, owner] = [byName.get(entry.interface), byMember.get(entry.interface)];
      if (lag === undefined)
        return owner && report(here, `${entry.interface} is a member of the LAG ${owner.name}. Name the LAG here.`);
      for (const [key, refusal] of Object.entries(refusalsOf(lag, entry))) if (refusal) report([...here, key], refusal);
      if (lag.id === undefined) return;
      const refusal = whyUnshareable(config, service, lag);
      if (refusal !== undefined) report(here, refusal);
      else if (service.ports.findIndex((each) => each.interface === lag.name) < at)
        report(here, `${lag.name} has an id, and so may stand in a service only once. Give one entry a list of VLANs.`);
    }),
  );
}

export const lacpKeys: ConfigKeys = {
  bridge: { lags: terse(list(lag, MOST_LAGS)) },
  customerInterfaces: ({ lags }) => lags.flatMap(({ interfaces }) => interfaces),
  checks: [checkLags, checkEntries],
};
