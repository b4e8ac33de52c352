/** `spbd/sim`: real bridges in virtual time. Every name here is a promise to users; see docs/reference/library.md. */
export type { Journey, Sighting } from '../lab/sim/journey.ts';
export type { Conditions, SimLink } from '../lab/sim/link.ts';
export type { SimNode } from '../lab/sim/node.ts';
export { Simulator, type SimulatorOptions } from '../lab/sim/simulator.ts';
export { loadTopology, parseTopology, type Topology } from '../lab/topology.ts';
