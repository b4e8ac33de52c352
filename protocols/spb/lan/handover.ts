/** Takes the adjacencies on shared segments across a restart. */
import { readable } from '../../../codec/errors.ts';
import { decodePdu, encodePdu } from '../../../codec/isis/index.ts';
import type { Instant } from '../../../forwarding/time.ts';
import type { Isis } from '../isis/instance.ts';
import type { CircuitState } from '../restart/parts.ts';
import type { LanCircuit } from './circuit.ts';

export function handOverLan({ port, id, pseudonode, address, neighbors }: LanCircuit, now: Instant): CircuitState {
  const up = neighbors
    .filter(({ adjacency }) => adjacency.state === 'up')
    .map(({ address, adjacency: { name, since }, lastHello }) => {
      return { address, name, age: now - since, hello: encodePdu(lastHello).toString('base64') };
    });
  return { port: port.name, id, lan: { pseudonode, address, neighbors: up } };
}

export function takeOverLans({ lans, update }: Isis, states: readonly CircuitState[], now: Instant): void {
  const former = new Map(lans.map((circuit) => [circuit, states.find(({ port }) => port === circuit.port.name)?.lan]));
  const taken = new Set([...former.values()].map((state) => state?.pseudonode));
  for (const [circuit, state] of former) {
    circuit.pseudonode = state?.pseudonode ?? 1;
    if (state === undefined) {
      while (taken.has(circuit.pseudonode)) circuit.pseudonode++;
      taken.add(circuit.pseudonode);
      continue;
    }
    circuit.formerAddress = state.address;
    for (const { address, name, age, hello: bytes } of state.neighbors) {
      const hello = readable(() => decodePdu(Buffer.from(bytes, 'base64')));
      if (hello?.type === 'lan-hello') circuit.resumeWith(address, hello, name, now - age, now);
    }
    if (circuit.up) update.open(circuit, now).repeatCsnps(now);
  }
}
