import type { Report } from '../../bridge/config/faults.ts';
import { choice, duration, type Values } from '../../bridge/config/fields.ts';
import { terse } from '../../bridge/config/file-form.ts';
import type { Config, ConfigKeys } from '../../bridge/config/types.ts';
import { seconds } from '../../forwarding/time.ts';

const BRIDGE = { 'stp-forward-delay': terse(duration(seconds(4), seconds(30)).default(seconds(15))) };

declare module '../../bridge/config/types.ts' {
  interface Config extends Values<typeof BRIDGE> {}
}

export function boundaryPortsOf({ services }: Config): Set<string> {
  const names = new Set<string>();
  for (const { ports } of services) for (const port of ports) if (port.stp === 'root') names.add(port.interface);
  return names;
}

function checkPorts(config: Config, report: Report): void {
  const names = boundaryPortsOf(config);
  if (names.size === 0) return;
  config.services.forEach(({ ports }, index) =>
    ports.forEach(({ interface: name, stp, snoopBit }, at) => {
      if (!names.has(name)) return;
      const here = ['services', index, 'ports', at];
      if (stp !== 'root')
        report(here, `another entry gives ${name} "stp: root", which holds for the whole interface. Add it here too.`);
      else if (snoopBit !== 'pass')
        report(
          [...here, 'snoop-bit'],
          'no BPDU crosses a port with "stp: root", so none can be marked. Remove this key.',
        );
    }),
  );
}

export const stpKeys: ConfigKeys = {
  bridge: BRIDGE,
  customerPort: { stp: terse(choice('pass', 'root').default('pass')) },
  checks: [checkPorts],
};
