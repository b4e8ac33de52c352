/** Keeps off those offloads of each port that would harm its frames, and puts them back when the port is let go. */
import type { Port } from '../../forwarding/port.ts';
import { readNote, writeNote } from './interface-notes.ts';
import { changeFeatures, packFeatures, readFeatures, UNFIT_FOR_PBB, unpackFeatures } from './kernel/features.ts';
import { Errno, SystemError } from './libc.ts';
import { getInterface, type Interface } from './netlink.ts';

/** Linux refuses to send a frame that LRO has merged. */
const LRO = /^rx-lro$/;
/** Even on a link that takes superframes: the neighbor's program could not take the header off these. */
const UNFIT_FOR_SUPERFRAMES = /^tx-(sctp-segmentation|esp-segmentation|gso-list)$/;

/** These send and receive through their parent. */
const STACKED = ['vlan', 'macvlan', 'macvtap'];

export interface OffloadsOwner {
  /** False on the userspace datapath, which sends only finished frames. */
  readonly inKernel: boolean;
  takesSuperframes(port: Port): boolean;
  /** `whyUnfit` has a new answer. */
  fitnessChanged(port: Port): void;
  report(port: Port, message: string): void;
}

interface Device {
  readonly link: Interface;
  /** What we turned off, or a killed run did. */
  taken: readonly string[];
}

interface Held {
  found: Interface;
  /** The port's interface, and then those under it. */
  readonly devices: readonly Device[];
  unfit?: string;
  /** Why LRO is still on, as last reported. */
  merges?: string;
}

const isGone = (error: unknown): boolean =>
  error instanceof SystemError && (error.errno === Errno.ENODEV || error.errno === Errno.ENXIO);

/** A macvlan claims every offload, for good, and leaves the work to its parent. */
const passesOn = ({ kind }: Interface): boolean => kind === 'macvlan' || kind === 'macvtap';

function stackOf(link: Interface): Interface[] {
  const { kind = '', parent } = link;
  if (!STACKED.includes(kind) || parent === undefined || parent.namespaceId !== undefined) return [link];
  return [link, ...stackOf(getInterface(parent.index))];
}

const note = (index: number, taken: readonly string[]): void =>
  writeNote(index, 'offloads', taken.length > 0 ? packFeatures(index, taken) : undefined);

/** Returns what it had to turn off, and what stays on all the same. */
function keepOff(device: Device, harmful: readonly RegExp[]): { turned: string[]; stuck: string[] } {
  const isHarmful = (name: string): boolean => harmful.some((pattern) => pattern.test(name));
  const { index } = device.link;
  let features = readFeatures(index);
  const turned = features.requested.filter(isHarmful);
  const returned = device.taken.filter((name) => !isHarmful(name));
  if (turned.length + returned.length > 0) {
    const taken = [...new Set([...device.taken.filter(isHarmful), ...turned])];
    // Wherever we are killed, the note names all that is off.
    if (turned.length > 0) note(index, [...taken, ...returned]);
    changeFeatures(index, returned, turned);
    if (returned.length > 0) note(index, taken);
    device.taken = taken;
    features = readFeatures(index);
  }
  return { turned, stuck: features.active.filter(isHarmful) };
}

export class PortOffloads {
  private readonly held = new Map<Port, Held>();

  constructor(private readonly owner: OffloadsOwner) {}

  /** Why the kernel datapath may not send by the port. */
  whyUnfit(port: Port): string | undefined {
    return this.held.get(port)?.unfit;
  }

  interfaceOf(port: Port): Interface | undefined {
    return this.held.get(port)?.found;
  }

  /** For any news of the port's interface, of which a change of its offloads is one. */
  update(port: Port, found: Interface | undefined): void {
    const held = this.held.get(port);
    if (held && held.found.index === found?.index) {
      held.found = found;
      return this.enforce(port, held, 'tell');
    }
    if (held) this.release(port, held);
    if (found === undefined) return;
    try {
      this.held.set(port, { found, devices: stackOf(found).map((link) => this.deviceFor(link)) });
    } catch (error) {
      // Its parent has gone, and takes it along.
      if (!isGone(error)) throw error;
    }
    this.decided(port);
  }

  /** `takesSuperframes` has a new answer. */
  decided(port: Port): void {
    const held = this.held.get(port);
    if (held) this.enforce(port, held, 'quietly');
  }

  /** No event of the port's own tells of a change to a device under it. */
  checkParents(): void {
    for (const [port, held] of this.held) if (held.devices.length > 1) this.enforce(port, held, 'tell');
  }

  close(): void {
    const all = [...this.held];
    this.held.clear();
    for (const [port, held] of all) this.release(port, held);
  }

  private deviceFor(link: Interface): Device {
    const { index } = link;
    // If another port stands on the device, the note is that port's, which may still need those offloads off.
    const isHeld = [...this.held.values()].some(({ devices }) => devices.some((each) => each.link.index === index));
    return { link, taken: isHeld ? [] : unpackFeatures(index, readNote(index, 'offloads')) };
  }

  private release(port: Port, { devices, unfit }: Held): void {
    this.held.delete(port);
    if (unfit !== undefined) this.owner.fitnessChanged(port);
    for (const device of devices.toReversed()) {
      try {
        if (device.taken.length > 0) keepOff(device, []);
      } catch (error) {
        if (!isGone(error)) this.owner.report(port, `spbd ${(error as Error).message}.`);
      }
    }
    // Another port may stand on one of them.
    for (const [other, held] of this.held) {
      if (held.devices.some(({ link }) => devices.some((each) => each.link.index === link.index))) this.decided(other);
    }
  }

  private enforce(port: Port, held: Held, manner: 'tell' | 'quietly'): void {
    const sendsPbb = this.owner.inKernel && port.kind === 'backbone';
    const isWhole = this.owner.takesSuperframes(port);
    const harmful = [LRO, isWhole ? UNFIT_FOR_SUPERFRAMES : UNFIT_FOR_PBB];
    const finisher = held.devices.find(({ link }) => !passesOn(link));
    let unfit: string | undefined;
    let merges: string | undefined;
    if (sendsPbb && !isWhole && !finisher)
      unfit = 'offloads cannot be turned off, as its parent is in another namespace';
    try {
      for (const device of held.devices) {
        const { turned, stuck } = keepOff(device, sendsPbb && device === finisher ? harmful : [LRO]);
        const name = device.link.index === held.found.index ? port.name : device.link.name;
        if (turned.length > 0 && manner === 'tell') {
          const message = `Something turned on offloads of ${name} that harm its frames. They are off again`;
          this.owner.report(port, `${message}: ${turned.join(', ')}.`);
        }
        const cause = `the driver of ${name} keeps ${stuck.join(', ')} on`;
        if (stuck.some((feature) => LRO.test(feature))) merges = cause;
        if (stuck.some((feature) => !LRO.test(feature))) unfit = cause;
      }
    } catch (error) {
      if (isGone(error)) return;
      if (sendsPbb) unfit = `spbd ${(error as Error).message}`;
      else merges = `spbd ${(error as Error).message}`;
    }
    if (merges !== undefined && merges !== held.merges)
      this.owner.report(port, `Frames that LRO merges at ${port.name} will be lost: ${merges}.`);
    held.merges = merges;
    if (unfit === held.unfit) return;
    held.unfit = unfit;
    this.owner.fitnessChanged(port);
  }
}
