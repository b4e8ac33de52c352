import type { Core } from '../../bridge/core.ts';
import type { Disposal, Protocol } from '../../bridge/protocol.ts';
import type { Frame } from '../../codec/frame.ts';
import type { Port } from '../../forwarding/port.ts';
import type { Instant } from '../../forwarding/time.ts';
import { Agent } from './agent.ts';
import { enabledInterfaces } from './config.ts';

/** Keeps an agent on each port on which LLDP is turned on. */
export class Lldp implements Protocol {
  readonly worksWhileBlocked = true;
  readonly agents = new Map<Port, Agent>();

  constructor(readonly core: Core) {}

  configure(now: Instant): void {
    const enabled = enabledInterfaces(this.core.config);
    for (const port of this.core.ports.values()) {
      if (!enabled.has(port.name)) this.close(port);
      else if (this.agents.has(port)) this.agents.get(port)!.transmitter.revise(now);
      else this.open(port, now);
    }
  }

  carrierChanged(port: Port, now: Instant): void {
    this.agents.get(port)?.carrierChanged(now);
  }

  portRemoved(port: Port): void {
    this.close(port);
  }

  stop(): void {
    for (const port of this.agents.keys()) this.close(port);
  }

  listensOn(port: Port): boolean {
    return this.agents.has(port);
  }

  receive(port: Port, frame: Frame, now: Instant): Disposal {
    this.agents.get(port)!.receive(frame, now);
    return 'consumed';
  }

  private open(port: Port, now: Instant): void {
    const agent = new Agent(this.core, port);
    this.agents.set(port, agent);
    agent.transmitter.startFast(now);
  }

  private close(port: Port): void {
    this.agents.get(port)?.stop();
    this.agents.delete(port);
  }
}
