/** `spbd/sim`: real bridges in virtual time. Every name here is a promise to users; see docs/reference/library.md. */
export type { Journey, Sighting } from '../lab/sim/journey.ts';
export type { Conditions } from '../lab/sim/link.ts';
export type { SimLink, SimNode } from '../lab/sim/node.ts';
export { Simulator, type SimulatorOptions } from '../lab/sim/simulator.ts';
export { loadTopology, parseTopology, type Topology } from '../lab/topology.ts';
