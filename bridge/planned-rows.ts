/** Where the typed rows of a static VLAN would take a frame. */
import type { Mac } from '../codec/mac.ts';
import type { PlannedBridge, PlannedEnd } from './foresight.ts';

/** The port that the bridge's row names. */
export function rowAt({ config }: PlannedBridge, vid: number, address: Mac): string | undefined {
  const vlan = config.vlans.find((each) => each.vid === vid);
  return vlan?.mode === 'static' ? vlan.rows.find((row) => row.address === address)?.out : undefined;
}

/** The links by which a frame goes on. On a segment, they lead to those bridges that take it, which should be one. */
export function onwardFrom(at: PlannedBridge, vid: number, source: Mac, destination: Mac): PlannedEnd[] {
  const out = rowAt(at, vid, destination);
  return at.ends.filter(({ port, wire, far }) => {
    if (port.interface !== out) return false;
    const way = rowAt(far.bridge, vid, destination);
    const isTheWay = far.bridge.config.systemId === destination || (way !== undefined && way !== far.port.interface);
    const isChecked = far.port.lan || far.port.shared;
    return (wire.length === 2 || isTheWay) && (!isChecked || rowAt(far.bridge, vid, source) === far.port.interface);
  });
}
