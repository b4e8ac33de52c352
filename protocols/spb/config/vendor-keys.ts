/** The rules of the keys by which a service suits other vendors' members. */
import type { Report } from '../../../bridge/config/faults.ts';
import type { Config } from '../../../bridge/config/types.ts';

export function checkVendorKeys({ services, vlans }: Config, report: Report): void {
  const modes = new Map(vlans.map(({ vid, mode }) => [vid, mode]));
  services.forEach(({ vid, transmit, copyToSilent, receiveVids = [] }, index) => {
    const fault = (key: string, message: string): void => report(['services', index, key], message);
    const mode = modes.get(vid) ?? 'spbm';
    if (mode !== 'spbm') {
      const message = `VID ${vid} has mode ${mode}, where members announce no I-SID. Remove this key, or use an spbm VLAN.`;
      if (copyToSilent !== undefined) fault('copy-to-silent', message);
      if (receiveVids.length > 0) fault('receive-vids', message);
      return;
    }
    if (copyToSilent && !transmit)
      fault('copy-to-silent', 'with "transmit: false" there are no floods to copy. Remove one of the two.');
    for (const other of receiveVids.filter((each) => modes.get(each) !== 'spbm'))
      fault('receive-vids', `VID ${other} is no spbm VLAN of this bridge. Add it to vlans as one, or remove it here.`);
  });
}
