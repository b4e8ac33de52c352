import { z } from 'zod';
import type { BridgeConfig } from '../../bridge/config/types.ts';
import type { Core } from '../../bridge/core.ts';
import { HandoverPart, type HandoverParts } from '../../bridge/handover.ts';
import type { Outage } from '../../bridge/outage.ts';
import type { Problem } from '../../bridge/problem.ts';
import type { Disposal, Protocol } from '../../bridge/protocol.ts';
import type { Frame } from '../../codec/frame.ts';
import type { Port } from '../../forwarding/port.ts';
import type { Instant } from '../../forwarding/time.ts';
import { Agent } from './agent.ts';
import { problemsOf } from './auto-attach/problems.ts';
import { Server } from './auto-attach/server.ts';
import { traceNotes } from './auto-attach/trace.ts';
import { enabledInterfaces } from './config.ts';

const identifier = z.object({ subtype: z.int(), hex: z.string() });

/** As it was decoded: text that was no UTF-8 has grown, and might not fit a TLV again. */
const pdu = z.object({
  chassisId: identifier,
  portId: identifier,
  ttl: z.int(),
  portDescription: z.string().optional(),
  systemName: z.string().optional(),
  systemDescription: z.string().optional(),
  capabilities: z.object({ supported: z.int(), enabled: z.int() }).optional(),
  organizational: z.array(z.object({ oui: z.string(), subtype: z.int(), hex: z.string() })),
  others: z.array(z.object({ type: z.int(), hex: z.string() })),
});

/** A neighbor that knows us already would not speak again for half a minute. */
const NEIGHBORS = new HandoverPart(
  'lldp',
  1,
  z.array(z.object({ port: z.string(), pdu, source: z.string(), age: z.number(), left: z.number() })),
);

/** Keeps an agent on each port on which LLDP is turned on, and the Auto Attach server that speaks through them. */
export class Lldp implements Protocol {
  readonly worksWhileBlocked = true;
  readonly agents = new Map<Port, Agent>();
  readonly autoAttach: Server;

  constructor(
    readonly core: Core,
    now: Instant,
  ) {
    this.autoAttach = new Server(core, (port, at) => this.agents.get(port)?.transmitter.revise(at), now);
  }

  withAttachments(config: BridgeConfig): BridgeConfig {
    return this.autoAttach.withAttachments(config);
  }

  outagesOf(next: BridgeConfig): Outage[] {
    return this.autoAttach.outagesOf(next);
  }

  problems(now: Instant): Problem[] {
    return [...this.autoAttach.ports].flatMap(([name, served]) => problemsOf(served, this.core.ports.get(name)!, now));
  }

  traceNotes(port: Port, frame: Frame): string[] {
    const served = this.autoAttach.ports.get(port.name);
    return served === undefined ? [] : traceNotes(served, frame);
  }

  configure(now: Instant): void {
    this.autoAttach.configure(now);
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

  handOver(now: Instant): HandoverParts {
    const neighbors = NEIGHBORS.of(
      [...this.agents].flatMap(([{ name }, { neighbors }]) =>
        [...neighbors.values()].map(({ pdu, source, since, expiresAt }) => ({
          port: name,
          pdu,
          source,
          age: now - since,
          left: expiresAt - now,
        })),
      ),
    );
    return { ...neighbors, ...this.autoAttach.handOver(now) };
  }

  takeOver(now: Instant): void {
    for (const { port: name, pdu, source, age, left } of this.core.inherited.read(NEIGHBORS) ?? []) {
      const port = this.core.ports.get(name);
      if (port) this.agents.get(port)?.restore({ pdu, source, since: now - age, expiresAt: now + left });
    }
  }

  listensOn(port: Port): boolean {
    return this.agents.has(port);
  }

  receive(port: Port, frame: Frame, now: Instant): Disposal {
    this.agents.get(port)!.receive(frame, now);
    return 'consumed';
  }

  private open(port: Port, now: Instant): void {
    const agent = new Agent(this.core, port, this.autoAttach);
    this.agents.set(port, agent);
    agent.transmitter.startFast(now);
  }

  private close(port: Port): void {
    this.agents.get(port)?.stop();
    this.agents.delete(port);
  }
}
