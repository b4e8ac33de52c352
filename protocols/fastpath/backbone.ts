/** What the two Fastpath modes share: the neighbors, the order among them, and the way for their own frames. */
import type { BackbonePortConfig } from '../../bridge/config/types.ts';
import type { Core } from '../../bridge/core.ts';
import { orderCodec } from '../../codec/fastpath/order.ts';
import type { Frame } from '../../codec/frame.ts';
import type { Mac } from '../../codec/mac.ts';
import type { Port } from '../../forwarding/port.ts';
import type { Instant } from '../../forwarding/time.ts';
import { fastpathVlans, type FastpathVlanConfig } from './config.ts';
import { announcedVlans } from './neighbors.ts';
import { Order } from './order.ts';
import { LockOnly, UpDown, type LoopPrevention } from './relays/loop-prevention.ts';

interface Codec<Message> {
  encode(message: Message, destination: Mac, source: Mac): Frame;
}

export class Backbone {
  readonly order: Order;
  /** Frames sent, by the type of message. */
  readonly sent: Record<string, number> = { 'order-hello': 0 };
  private readonly prevention: Record<FastpathVlanConfig['loopPrevention'], LoopPrevention>;
  private portConfigs: ReadonlyMap<Port, BackbonePortConfig> = new Map();

  /** `slopeChanged`: a port has opened or closed, or its slope has changed. A change of rank closes every port for a round trip. */
  constructor(
    private readonly core: Core,
    slopeChanged: (port: Port, now: Instant) => void,
  ) {
    this.order = new Order(core, { send: (port, hello) => this.send(port, orderCodec, hello), slopeChanged });
    this.prevention = { 'up-down': new UpDown(this.order), 'lock-only': new LockOnly(this.order) };
  }

  preventionOn({ loopPrevention }: FastpathVlanConfig): LoopPrevention {
    return this.prevention[loopPrevention];
  }

  configure(now: Instant): void {
    const { config, ports } = this.core;
    this.portConfigs = new Map(config.ports.map((port) => [ports.get(port.interface)!, port]));
    this.order.configure([...this.portConfigs.keys()], announcedVlans(fastpathVlans(config)), now);
  }

  send<Message extends { type: string }>(port: Port, codec: Codec<Message>, message: Message): void {
    const config = this.portConfigs.get(port);
    if (config === undefined || !port.link?.up) return;
    this.sent[message.type] = (this.sent[message.type] ?? 0) + 1;
    this.core.sendControl(port, config, codec.encode(message, config.isisAddress, port.link.mac));
  }
}
