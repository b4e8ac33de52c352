/** What the two Fastpath modes share: the neighbours, the order among them, and the way for their own frames. */
import type { BackbonePortConfig } from '../../bridge/config/types.ts';
import { fastpathVlans, type FastpathVlanConfig } from '../../bridge/config/vlans.ts';
import type { Core } from '../../bridge/core.ts';
import { readable } from '../../codec/errors.ts';
import { orderCodec } from '../../codec/fastpath/order.ts';
import type { Frame } from '../../codec/frame.ts';
import type { Mac } from '../../codec/mac.ts';
import type { Port } from '../../forwarding/port.ts';
import type { Instant } from '../../forwarding/time.ts';
import { Order } from './order.ts';
import { LockOnly, UpDown, type LoopPrevention } from './relays/loop-prevention.ts';

/** The control plane of one mode. */
export interface FastpathProtocol {
  /** No work is waiting. */
  readonly settled: boolean;
  /** The core has a new configuration, and the forwarder has taken it up. */
  configure(now: Instant): void;
  /** False if the message is another protocol's. May throw a DecodeError. */
  receive(port: Port, frame: Frame, now: Instant): boolean;
  /** The port has opened or closed, or its slope has changed. A change of rank closes every port for a round trip. */
  slopeChanged(port: Port, now: Instant): void;
  problems(): string[];
}

interface Codec<Message> {
  encode(message: Message, destination: Mac, source: Mac): Frame;
}

export class Fastpath {
  readonly order: Order;
  readonly protocols: FastpathProtocol[] = [];
  /** Frames sent, by the type of message. */
  readonly sent: Record<string, number> = { 'order-hello': 0 };
  received = 0;
  private readonly prevention: Record<FastpathVlanConfig['loopPrevention'], LoopPrevention>;
  private portConfigs: ReadonlyMap<Port, BackbonePortConfig> = new Map();

  constructor(private readonly core: Core) {
    this.order = new Order(core, {
      send: (port, hello) => this.send(port, orderCodec, hello),
      slopeChanged: (port, now) => this.protocols.forEach((protocol) => protocol.slopeChanged(port, now)),
    });
    this.prevention = { 'up-down': new UpDown(this.order), 'lock-only': new LockOnly(this.order) };
  }

  get settled(): boolean {
    return this.order.settled && this.protocols.every((protocol) => protocol.settled);
  }

  problems(): string[] {
    return this.protocols.flatMap((protocol) => protocol.problems());
  }

  preventionOn({ loopPrevention }: FastpathVlanConfig): LoopPrevention {
    return this.prevention[loopPrevention];
  }

  configure(ports: ReadonlyMap<Port, BackbonePortConfig>, now: Instant): void {
    this.portConfigs = ports;
    const vids = fastpathVlans(this.core.config).map(({ vid }) => vid);
    this.order.configure([...this.portConfigs.keys()], vids, now);
    for (const protocol of this.protocols) protocol.configure(now);
  }

  /** Takes one of our own frames from a backbone port. */
  receive(port: Port, frame: Frame, now: Instant): void {
    this.received++;
    const isKnown = readable(() => {
      const hello = orderCodec.decode(frame);
      if (hello !== undefined) this.order.receive(port, hello, now);
      else if (!this.order.twoWay[port.id]) port.countDrop('no-adjacency');
      else return this.protocols.some((protocol) => protocol.receive(port, frame, now));
      return true;
    });
    if (!isKnown) port.countDrop('bad-pdu');
  }

  send<Message extends { type: string }>(port: Port, codec: Codec<Message>, message: Message): void {
    const config = this.portConfigs.get(port);
    if (config === undefined || !port.link?.up) return;
    this.sent[message.type] = (this.sent[message.type] ?? 0) + 1;
    this.core.sendControl(port, config, codec.encode(message, config.isisAddress, port.link.mac));
  }
}
