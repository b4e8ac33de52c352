import type { Mac } from '../../../codec/mac.ts';
import type { Port } from '../../../forwarding/port.ts';
import { everyFrame } from '../filters.ts';
import { libc, SystemError } from '../libc.ts';
import { InterfaceMonitor, setEnabled } from '../netlink.ts';
import { addQdisc, putFilter, putProgram, Verdict, type Program } from '../tc.ts';
import { keepIpv6Quiet, makePair, removeSlowDevice, slowDeviceNames } from './slow-device.ts';

export type ByKind<Value> = Readonly<Record<Port['kind'], Value>>;

function namesOf(systemId: Mac): ByKind<string> {
  const stem = slowDeviceNames(systemId).inlet.replace(/in$/, '');
  return { customer: `${stem}c`, backbone: `${stem}b` };
}

/** For a run in userspace that follows a killed one in the kernel. */
export function removeKernelDevices(systemId: Mac): void {
  for (const name of [namesOf(systemId).customer, slowDeviceNames(systemId).inlet]) {
    const index = libc.ifNameToIndex(name);
    if (index !== 0) removeSlowDevice(index);
  }
}

/**
 * A second way into the programs, for a frame that tc let through without showing it to them, as when a filter of the
 * host's accepts it. nftables sends it out of one end of this veth pair, on whose egress hook the program runs too.
 */
export class Detour {
  /** The indexes of the ends. Undefined while the pair cannot be made. */
  ends: ByKind<number> | undefined;
  /** Why it cannot. */
  failure: SystemError | undefined;
  private readonly names: ByKind<string>;
  private readonly monitor: InterfaceMonitor;

  constructor(
    systemId: Mac,
    private readonly programs: ByKind<Program>,
    onChange: () => void,
  ) {
    this.names = namesOf(systemId);
    this.raise();
    const names = Object.values(this.names);
    const repair = (name: string): void => {
      if (!names.includes(name)) return;
      this.raise();
      onChange();
    };
    this.monitor = new InterfaceMonitor((name) => this.monitor.get(name)?.enabled || repair(name), repair);
  }

  close(): void {
    this.monitor.close();
    if (this.ends) removeSlowDevice(this.ends.customer);
  }

  private raise(): void {
    this.ends = this.failure = undefined;
    try {
      const [customer, backbone] = makePair(this.names.customer, this.names.backbone);
      const ends = { customer, backbone };
      const kinds = ['customer', 'backbone'] as const;
      for (const kind of kinds) {
        addQdisc(ends[kind]);
        // What a program leaves alone comes in at the other end.
        putFilter(ends[kind], 'ingress', everyFrame(Verdict.drop));
        putProgram(ends[kind], 'egress', this.programs[kind]);
        keepIpv6Quiet(ends[kind]);
      }
      for (const kind of kinds) setEnabled({ index: ends[kind], name: this.names[kind] }, true);
      this.ends = ends;
    } catch (error) {
      if (!(error instanceof SystemError)) throw error;
      this.failure = error;
    }
  }
}
