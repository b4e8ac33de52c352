/** How a protocol says which frames are its own, and the classifier that is made from that. */
import { ETHERNET_HEADER, isTagType, TAG_LENGTH } from '../codec/ethernet.ts';
import type { Frame } from '../codec/frame.ts';
import { llcPayloadAt } from '../codec/llc.ts';
import type { Mac } from '../codec/mac.ts';
import { AddressTable, splitMac } from '../forwarding/address-table.ts';
import type { Port, PortKind } from '../forwarding/port.ts';

/** Frames between two neighbors. Those of a backbone port have a queue of their own, which is served before data. */
export interface ControlFrames {
  readonly ports: readonly PortKind[];
  /** Group addresses. */
  readonly destinations: readonly Mac[];
  readonly payload: { readonly etherType: number } | { readonly llcSap: number };
  /** Whether they may bear one VLAN tag. */
  readonly tagged: boolean;
  /** The daemon reads them by a socket of the protocol's own, so the port's filters leave them as they are. */
  readonly ownSocket?: boolean;
  /** For protocols that share all the above. It must allocate nothing. */
  accepts?(frame: Frame): boolean;
}

/** Frames that cross a service, from a customer or from the backbone, and that the protocol is to `inspect`. */
export interface ServiceFrames {
  /** A group address. */
  readonly inServices: Mac;
}

export type FrameMatch = ControlFrames | ServiceFrames;

export const controlFramesOn = (kind: PortKind, matches: readonly FrameMatch[]): ControlFrames[] =>
  matches.filter((match): match is ControlFrames => 'ports' in match && match.ports.includes(kind));

function fits({ payload, tagged, accepts }: ControlFrames, frame: Frame): boolean {
  const typeAt = tagged && isTagType(frame.u16(12)) ? 12 + TAG_LENGTH : 12;
  if (frame.length < typeAt + 2 || isTagType(frame.u16(typeAt))) return false;
  const carries =
    'llcSap' in payload ? llcPayloadAt(frame, payload.llcSap) >= 0 : frame.u16(typeAt) === payload.etherType;
  return carries && (accepts?.(frame) ?? true);
}

/** Finds who has declared a frame, by its destination first. Allocates nothing. */
export class Classifier<Owner> {
  private readonly control = new AddressTable<{ readonly match: ControlFrames; readonly owner: Owner }[]>();
  private readonly inServices = new AddressTable<Owner[]>();

  add(match: FrameMatch, owner: Owner): void {
    if ('inServices' in match) append(this.inServices, match.inServices, owner);
    else for (const destination of match.destinations) append(this.control, destination, { match, owner });
  }

  ownerOf(port: Port, frame: Frame): Owner | undefined {
    if ((frame.u8(0) & 1) === 0 || frame.length < ETHERNET_HEADER) return undefined;
    const candidates = this.control.get(frame.u16(0), frame.i32(2));
    if (candidates === undefined) return undefined;
    for (const { match, owner } of candidates) if (match.ports.includes(port.kind) && fits(match, frame)) return owner;
    return undefined;
  }

  inspectorsOf(frame: Frame): readonly Owner[] | undefined {
    return this.inServices.get(frame.u16(0), frame.i32(2));
  }
}

function append<Item>(table: AddressTable<Item[]>, address: Mac, item: Item): void {
  const { high, low } = splitMac(address);
  table.set(high, low, [...(table.get(high, low) ?? []), item]);
}
