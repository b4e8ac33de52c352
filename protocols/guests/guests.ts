import { isDeepStrictEqual } from 'node:util';
import { z } from 'zod';
import { isPattern } from '../../bridge/config/patterns.ts';
import type { BridgeConfig, ServiceConfig } from '../../bridge/config/types.ts';
import type { Core } from '../../bridge/core.ts';
import { HandoverPart, type HandoverParts } from '../../bridge/handover.ts';
import type { Problem } from '../../bridge/problem.ts';
import type { Protocol } from '../../bridge/protocol.ts';
import type { PortRow } from '../../bridge/tables/shapes.ts';
import type { Port } from '../../forwarding/port.ts';
import type { Instant } from '../../forwarding/time.ts';
import { patternsOf } from './config.ts';
import { limitProblem, place, type Candidate, type Placement, type Terms } from './placement.ts';

declare module '../../bridge/host.ts' {
  interface BridgeHost {
    /** The machine's interfaces, the oldest first. When the answer changes, `Guests.review` must follow at once. */
    interfaces?(): readonly Candidate[];
  }
}

const HELD = new HandoverPart('guests', 1, z.array(z.string()));

const attachedOf = (placements: readonly Placement[]): Map<string, string> =>
  new Map(placements.flatMap(({ name, pattern, state }) => (state === 'attached' ? [[name, pattern]] : [])));

/** Puts in the place of each pattern the interfaces that it takes. From there on they are ports like any other. */
export class Guests implements Protocol {
  terms: Terms = { patterns: [], named: new Set(), limit: 0 };
  placements: readonly Placement[] = [];
  arrivals = 0;
  /** By interface: its pattern. */
  private attached = new Map<string, string>();
  /** A predecessor's guests, until the first configuration is taken up. */
  private inherited: ReadonlySet<string> | undefined;
  private readonly expansions = new WeakMap<ServiceConfig, ServiceConfig>();

  constructor(readonly core: Core) {
    this.inherited = new Set(core.inherited.read(HELD));
  }

  withAttachments(config: BridgeConfig): BridgeConfig {
    const terms = this.termsOf(config);
    if (terms.patterns.length === 0) return config;
    const names = new Map(terms.patterns.map((pattern) => [pattern, [] as string[]]));
    for (const [name, pattern] of attachedOf(this.place(terms))) names.get(pattern)!.push(name);
    return { ...config, services: config.services.map((service) => this.expand(service, names)) };
  }

  prepare(now: Instant): void {
    const { core, attached: former } = this;
    this.terms = this.termsOf(core.configured);
    this.placements = this.place(this.terms);
    this.attached = attachedOf(this.placements);
    for (const [name, pattern] of former) {
      if (this.attached.get(name) !== pattern)
        core.report(now, 'info', 'guest-left', `${name} is no longer a guest of ${pattern}`, name);
    }
    for (const [name, pattern] of this.attached) {
      if (former.get(name) === pattern || this.inherited?.has(name)) continue;
      this.arrivals++;
      core.report(now, 'info', 'guest-joined', `${name} matches ${pattern}, and is a customer port`, name);
    }
    this.inherited = undefined;
  }

  /** The host has other interfaces. Returns true if the bridge must be configured again, with other ports. */
  review(): boolean {
    this.placements = this.place(this.terms);
    return !isDeepStrictEqual(attachedOf(this.placements), this.attached);
  }

  patternOf({ name }: Port): string | undefined {
    return this.attached.get(name);
  }

  handOver(): HandoverParts {
    return this.attached.size === 0 ? {} : HELD.of([...this.attached.keys()]);
  }

  problems(): Problem[] {
    const problem = limitProblem(this.placements, this.terms.limit);
    return problem ? [problem] : [];
  }

  describePort({ name }: Port): Partial<PortRow> {
    return { pattern: this.attached.get(name) ?? null };
  }

  traceNotes({ name }: Port): string[] {
    const pattern = this.attached.get(name);
    return pattern === undefined ? [] : [`${name} is a guest, and has the entries of ${pattern}`];
  }

  private termsOf(config: BridgeConfig): Terms {
    const patterns = patternsOf(config);
    const named = new Set(patterns.length === 0 ? [] : this.core.peers.interfacesNamedIn(config));
    for (const pattern of patterns) named.delete(pattern);
    return { patterns, named, limit: config.guestLimit };
  }

  private place(terms: Terms): Placement[] {
    if (terms.patterns.length === 0) return [];
    return place(terms, this.core.host.interfaces?.() ?? [], this.inherited ?? new Set(this.attached.keys()));
  }

  private expand(service: ServiceConfig, names: ReadonlyMap<string, readonly string[]>): ServiceConfig {
    if (!service.ports.some((port) => isPattern(port.interface))) return service;
    const ports = service.ports.flatMap(
      (port) => names.get(port.interface)?.map((name) => ({ ...port, interface: name })) ?? port,
    );
    const known = this.expansions.get(service);
    if (known && isDeepStrictEqual(known.ports, ports)) return known;
    this.expansions.set(service, { ...service, ports });
    return this.expansions.get(service)!;
  }
}
