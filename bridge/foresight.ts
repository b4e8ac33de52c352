/**
 * A network before it runs, for `spbd check`. A condition is a pure function from facts to a Problem. A running bridge
 * has the facts from the wire, and a protocol's `foresee` makes the same facts from this.
 */
import type { BackbonePortConfig, BridgeConfig } from './config/types.ts';
import type { Problem } from './problem.ts';

export interface PlannedBridge {
  /** The node's name. */
  readonly name: string;
  readonly config: BridgeConfig;
  /** Its backbone ports that lead to a bridge's backbone port, in the order of the links. */
  readonly ends: readonly PlannedEnd[];
}

export interface PlannedEnd {
  readonly bridge: PlannedBridge;
  readonly port: BackbonePortConfig;
  /** The port's position in the configuration, from 1. */
  readonly circuitId: number;
  readonly far: PlannedEnd;
  /** If the link gives one. */
  readonly mtu: number | undefined;
}

export interface Cable {
  readonly ends: readonly { readonly node: string; readonly port: string }[];
  readonly mtu?: number;
}

export interface Plan {
  readonly bridges: readonly PlannedBridge[];
  /** One end of each link between backbone ports. */
  readonly links: readonly PlannedEnd[];
  /** Every link, to hosts and customer ports too. */
  readonly cables: readonly Cable[];
}

/** A problem that a bridge would list. */
export interface Warning {
  readonly code: string;
  readonly message: string;
  readonly bridge: string;
  readonly port?: string;
}

/** Takes what a condition gives: a problem, several or none. */
export function warnAt(
  where: PlannedBridge | PlannedEnd,
  problems: Problem | readonly Problem[] | undefined,
): Warning[] {
  const place = 'far' in where ? { bridge: where.bridge.name, port: where.port.interface } : { bridge: where.name };
  return [problems ?? []].flat().map(({ code, message }) => ({ code, message, ...place }));
}

/** Judges each link from one end, and from the other if that finds nothing, so that one fault is told once. */
export const warnOfLinks = ({ links }: Plan, judge: (end: PlannedEnd) => Problem | undefined): Warning[] =>
  links.flatMap((end) => {
    const warnings = warnAt(end, judge(end));
    return warnings.length > 0 ? warnings : warnAt(end.far, judge(end.far));
  });

/** For facts that are dear, and that several conditions need. */
export function once<Subject extends object, Facts>(make: (subject: Subject) => Facts): (subject: Subject) => Facts {
  const made = new WeakMap<Subject, Facts>();
  return (subject) => {
    if (!made.has(subject)) made.set(subject, make(subject));
    return made.get(subject)!;
  };
}

export function planOf(nodes: readonly Omit<PlannedBridge, 'ends'>[], cables: readonly Cable[]): Plan {
  const bridges = nodes.map(({ name, config }) => ({ name, config, ends: [] as PlannedEnd[] }));
  const ports = new Map(
    bridges.flatMap((bridge) =>
      bridge.config.ports.map(
        (port, index) => [`${bridge.name}:${port.interface}`, { bridge, port, circuitId: index + 1 }] as const,
      ),
    ),
  );
  const links = cables.flatMap(({ ends, mtu }) => {
    const [one, other] = ends.map(({ node, port }) => ports.get(`${node}:${port}`));
    if (one === undefined || other === undefined) return [];
    const near: PlannedEnd = {
      ...one,
      mtu,
      get far() {
        return far;
      },
    };
    const far: PlannedEnd = { ...other, mtu, far: near };
    one.bridge.ends.push(near);
    other.bridge.ends.push(far);
    return near;
  });
  return { bridges, links, cables };
}
