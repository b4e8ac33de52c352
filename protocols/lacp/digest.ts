import { createHash } from 'node:crypto';
import { selectorName } from '../../forwarding/edge/selector.ts';
import type { ServiceSpec } from '../../forwarding/edge/service-spec.ts';

/** What twins must have alike: which of the LAG's frames belong to which I-SID. The B-VID may differ during a move. */
export function digestOf(name: string, services: readonly ServiceSpec[]): number {
  const entries = services.flatMap(({ isid, etree, ports }) =>
    ports
      .filter((port) => port.interface === name)
      .map((port) =>
        [isid, selectorName({ ...port, interface: '' }), port.leaf, etree?.leafIsid, etree?.isolateRoots].join(),
      ),
  );
  return createHash('sha256').update(entries.sort().join('\n')).digest().readUInt32BE();
}
