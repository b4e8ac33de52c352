/** All that the lab's page needs from a lab. */
import { UnavailableError } from '../../bridge/errors.ts';
import { Lab } from '../../lab/netns/lab.ts';
import { readRecord, type LabLink, type LabRecord } from '../../lab/netns/registry.ts';
import type { LinkCondition } from '../../lab/netns/wires.ts';

export interface LabSource {
  readonly record: LabRecord;
  isRunning(bridge: string): boolean;
  /** Holds the bridge's API socket. */
  stateDir(bridge: string): string;
  /** Those of `links` that have carrier. */
  withCarrier(links: readonly LabLink[]): Promise<LabLink[]>;
  conditions(): ReadonlyMap<LabLink, Partial<LinkCondition>>;
  /** `up` ends a silence too. */
  setLink(link: LabLink, state: 'up' | 'down'): Promise<void>;
}

/** Reads the record afresh, as the lab may have been destroyed or deployed again since the page was first served. */
export function deployedLab(name: string): LabSource {
  const record = readRecord(name);
  if (record === undefined) throw new UnavailableError(`Lab ${name} is no longer deployed.`);
  const lab = new Lab(record);
  return {
    record,
    isRunning: (bridge) => lab.daemon(bridge).pid !== undefined,
    stateDir: (bridge) => lab.stateDir(bridge),
    withCarrier: (links) => new Lab({ ...record, links }).liveLinks(),
    conditions: () => lab.wires.conditions(),
    setLink: (link, state) => lab.setLink(link, state),
  };
}
