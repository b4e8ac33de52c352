import type { Frame } from '../../../codec/frame.ts';
import { ETHERNET_HEADER, TAG_LENGTH } from '../../../codec/ethernet.ts';
import { cVlanOf } from '../../../forwarding/edge/selector.ts';
import { formatIsids } from './config.ts';
import { inWords, type ServedPort } from './server.ts';

/** What Auto Attach has made of the frame's VLAN. */
export function traceNotes({ verdicts, config }: ServedPort, frame: Frame): string[] {
  const vlan = frame.length < ETHERNET_HEADER + TAG_LENGTH ? 0 : cVlanOf(frame);
  if (vlan <= 0) return [];
  const asked = verdicts.filter((verdict) => verdict.vlan === vlan);
  if (asked.length === 0)
    return [`no Auto Attach client has asked for VLAN ${vlan}; the port allows I-SIDs ${formatIsids(config.isids)}`];
  return asked.map((verdict) =>
    verdict.state === 'refused'
      ? `Auto Attach has refused ${inWords(verdict)}: ${verdict.reason}`
      : `Auto Attach has granted ${inWords(verdict)}`,
  );
}
