import type { Core } from '../../bridge/core.ts';
import { EtherType, pushTag } from '../../codec/ethernet.ts';
import { STATION_ADDRESS, treeCodec } from '../../codec/fastpath/trees.ts';
import { joinMac } from '../../forwarding/address-table.ts';
import type { Station } from '../../forwarding/edge/service.ts';
import type { ResolvedEntry } from '../../forwarding/fdb-entry.ts';

/** Tells every bridge on our tree that the station is here. */
export function announce({ host }: Core, { high, low }: Station, { entry, out }: ResolvedEntry): void {
  for (const port of out) {
    const frame = treeCodec.encode({ type: 'tree-station' }, STATION_ADDRESS, joinMac(high, low));
    pushTag(frame, EtherType.cTag, entry.vid);
    port.traffic.txFrames++;
    port.traffic.txBytes += frame.length;
    // Customers decide how many there are, so they must not go ahead of data, in the queue of our hellos.
    host.send(port, frame);
  }
}
