import type { Frame } from '../../codec/frame.ts';
import type { ForwardingContext } from '../context.ts';
import type { KernelRelay } from '../kernel/layouts.ts';

/** Forwards the frames of one VLAN mode. Each VID has one relay, and relays never see each other's frames. */
export interface Relay {
  /** Which rules the kernel datapath follows in its place. */
  readonly kind: Exclude<keyof typeof KernelRelay, 'none'>;
  /** The frame came in on a backbone port, and its outer tag bears `vid`. */
  receive(vid: number, frame: Frame, context: ForwardingContext): void;
}

/** Whether the relay's VIDs name source trees. */
export const followsTrees = (relay: Relay | undefined): boolean =>
  relay?.kind === 'spbv' || relay?.kind === 'grown' || relay?.kind === 'chain-tree';

/** Takes the bridges' own frames, with their backbone header: CFM on a B-VID or a source tree, and I-SID 255. */
export interface MaintenancePoint {
  maintain(vid: number, frame: Frame, context: ForwardingContext): void;
}
