/**
 * A network before it runs, for `spbd check`. A condition is a pure function from facts to a Problem. A running bridge
 * has the facts from the wire, and a protocol's `foresee` makes the same facts from this.
 */
import { components } from './components.ts';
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
  /** If the port's own cable gives one. */
  readonly mtu: number | undefined;
  /** The least that is given between the hubs and switches of its wire. */
  readonly trunkMtu: number | undefined;
  /** Every backbone port that hears this one, itself included. Behind a hub there may be more than two. */
  readonly wire: readonly PlannedPort[];
}

export type PlannedPort = Pick<PlannedEnd, 'bridge' | 'port' | 'circuitId'>;

export interface Cable {
  readonly ends: readonly { readonly node: string; readonly port: string }[];
  readonly mtu?: number;
}

/** All that one frame can reach. Each end has the MTU of its own cable. */
interface Wire {
  readonly ends: readonly (Cable['ends'][number] & Pick<Cable, 'mtu'>)[];
  readonly trunkMtu?: number;
}

export interface Plan {
  readonly bridges: readonly PlannedBridge[];
  /** One end of each link between backbone ports. Each two bridges on a hub or a switch count as linked. */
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

/** Each cable between two nodes as it is, and all that hubs and switches join as one wire with many ends. */
export function wiresOf(cables: readonly Cable[], switches: readonly { readonly name: string }[] = []): Wire[] {
  const names = new Set(switches.map(({ name }) => name));
  const endsOf = ({ ends, mtu }: Cable): Wire['ends'] =>
    ends.filter(({ node }) => !names.has(node)).map((end) => ({ ...end, mtu }));
  const spokes = cables.filter(({ ends }) => ends.some(({ node }) => names.has(node)));
  const at = (group: readonly string[]): Cable[] =>
    spokes.filter(({ ends }) => ends.some(({ node }) => group.includes(node)));
  const beside = (name: string): string[] =>
    at([name])
      .flatMap(({ ends }) => ends.map(({ node }) => node))
      .filter((node) => names.has(node));
  const joined = components(names, beside).map((group) => {
    const mtus = at(group).flatMap((cable) => (endsOf(cable).length === 0 ? (cable.mtu ?? []) : []));
    return { ends: at(group).flatMap(endsOf), trunkMtu: mtus.length > 0 ? Math.min(...mtus) : undefined };
  });
  const taken = new Set(spokes);
  return [...cables.filter((cable) => !taken.has(cable)).map((cable) => ({ ends: endsOf(cable) })), ...joined];
}

export function planOf(
  nodes: readonly Omit<PlannedBridge, 'ends'>[],
  cables: readonly Cable[],
  switches?: readonly { readonly name: string }[],
): Plan {
  const bridges = nodes.map(({ name, config }) => ({ name, config, ends: [] as PlannedEnd[] }));
  const ports = new Map(
    bridges.flatMap((bridge) =>
      bridge.config.ports.map(
        (port, index) => [`${bridge.name}:${port.interface}`, { bridge, port, circuitId: index + 1 }] as const,
      ),
    ),
  );
  const links = wiresOf(cables, switches).flatMap(({ ends, trunkMtu }) => {
    const wire = ends.flatMap(({ node, port, mtu }) => {
      const found = ports.get(`${node}:${port}`);
      return found ? { ...found, mtu, trunkMtu } : [];
    });
    const pairs = wire.flatMap((one, index) => wire.slice(index + 1).map((other) => [one, other]));
    return pairs.map(([one, other]) => {
      const near: PlannedEnd = {
        ...one,
        wire,
        get far() {
          return far;
        },
      };
      const far: PlannedEnd = { ...other, wire, far: near };
      one.bridge.ends.push(near);
      other.bridge.ends.push(far);
      return near;
    });
  });
  return { bridges, links, cables };
}
