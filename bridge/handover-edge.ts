/** The core's own parts of a handover: the ports, and the customers' stations. */
import { z } from 'zod';
import { selectorName } from '../forwarding/edge/selector.ts';
import type { Attachment, Service } from '../forwarding/edge/service.ts';
import { serviceKey } from '../forwarding/edge/service-id.ts';
import type { Port } from '../forwarding/port.ts';
import type { Instant } from '../forwarding/time.ts';
import type { Core } from './core.ts';
import { HandoverPart, type HandoverParts } from './handover.ts';

const PORTS = new HandoverPart('ports', 1, z.object({ up: z.array(z.string()) }));

/** The address in two halves, the attachment's place in the list or -1, the bridge in two halves, and the age. */
const station = z.tuple([z.int(), z.int(), z.int(), z.int(), z.int(), z.number()]);

const STATIONS = new HandoverPart(
  'stations',
  1,
  z.array(z.object({ key: z.int(), rules: z.string(), attachments: z.array(z.string()), stations: z.array(station) })),
);

/** Names an attachment across a restart. */
export const attachmentKey = ({ spec }: Attachment): string =>
  `${spec.interface} ${selectorName(spec)}${spec.leaf ? ' leaf' : ''}`;

/** What was learned under other rules does not hold. */
const rulesOf = ({ forwarder }: Core, { spec, memberships }: Service): string =>
  [forwarder.claims.get(spec.vid)?.framing, spec.peer, ...memberships.map(({ isid }) => isid)].join();

export function handOverEdge(core: Core, now: Instant): HandoverParts {
  const services = [...core.forwarder.edge.services.values()].filter(({ macs }) => macs.size > 0);
  const stationsOf = ({ macs, attachments }: Service): z.infer<typeof station>[] => {
    const places = new Map<Attachment | undefined, number>(attachments.map((each, place) => [each, place]));
    return macs.all().map((each) => {
      const { high, low, attachment, bridgeHigh, bridgeLow, seenAt } = macs.refresh(each);
      return [high, low, places.get(attachment) ?? -1, bridgeHigh, bridgeLow, Math.round(now - seenAt)];
    });
  };
  return {
    ...PORTS.of({ up: [...core.ports.values()].flatMap(({ up, name }) => (up ? name : [])) }),
    ...STATIONS.of(
      services.map((service) => ({
        key: serviceKey(service.spec),
        rules: rulesOf(core, service),
        attachments: service.attachments.map(attachmentKey),
        stations: stationsOf(service),
      })),
    ),
  };
}

export function portsThatWereUp({ inherited, ports }: Core): Port[] {
  return inherited.read(PORTS)?.up.flatMap((name) => ports.get(name) ?? []) ?? [];
}

export function takeOverStations(core: Core, now: Instant): void {
  for (const { key, rules, attachments, stations } of core.inherited.read(STATIONS) ?? []) {
    const service = core.forwarder.edge.services.get(key);
    if (service === undefined || rulesOf(core, service) !== rules) continue;
    const byKey = new Map(service.attachments.map((each) => [attachmentKey(each), each]));
    for (const [high, low, place, bridgeHigh, bridgeLow, age] of stations) {
      const attachment = byKey.get(attachments[place]);
      if (place < 0 || attachment !== undefined)
        service.macs.restore({ high, low, attachment, bridgeHigh, bridgeLow, seenAt: now - age });
    }
  }
}
