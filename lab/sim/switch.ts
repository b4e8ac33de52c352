import type { Frame } from '../../codec/frame.ts';
import { isGroupMac, readMac, type Mac } from '../../codec/mac.ts';
import type { TopologySwitch } from '../topology.ts';
import type { Trail } from './journey.ts';
import type { Plugged } from './link.ts';

/** IEEE 802.1Q table 8-1: no switch passes these on. */
const LINK_LOCAL = '01:80:c2:00:00:0';

/** A simulated hub, or a switch with one table for all VLANs. Its addresses never age, which is the worst case. */
export class SimSwitch implements Plugged {
  readonly name: string;
  /** By port, what sends a frame there. */
  readonly cables = new Map<string, (frame: Frame, trail: Trail | undefined) => void>();
  /** By address, the port. */
  readonly learned = new Map<Mac, string>();
  private readonly learns: boolean;

  constructor({ name, kind }: TopologySwitch) {
    this.name = name;
    this.learns = kind === 'switch';
  }

  receive(port: string, frame: Frame, trail: Trail | undefined): void {
    const [destination, source] = [0, 6].map((at) => readMac(frame.bytes, frame.start + at));
    if (this.learns && (isGroupMac(source) || destination.startsWith(LINK_LOCAL))) return;
    if (this.learns) this.learned.set(source, port);
    const known = this.learned.get(destination);
    for (const [name, send] of this.cables) if (name !== port && name === (known ?? name)) send(frame, trail);
  }

  updateLink(port: string): void {
    for (const [address, at] of this.learned) if (at === port) this.learned.delete(address);
  }
}
