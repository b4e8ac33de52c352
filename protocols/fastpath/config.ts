/** The rules of the mode `fastpath` in a configuration. */
import type { Report } from '../../bridge/config/faults.ts';
import type { Config } from '../../bridge/config/types.ts';

export function checkControlIsOffHostPaths({ ports, vlans }: Config, report: Report): void {
  ports.forEach(({ isisVid }, index) => {
    if (!vlans.some(({ vid, mode }) => mode === 'fastpath' && vid === isisVid)) return;
    const message = `VID ${isisVid} is a fastpath VLAN, where every frame is a customer's. Choose another.`;
    report(['ports', index, 'isis-vid'], message);
  });
}
