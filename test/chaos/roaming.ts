/** A host that moves between the members of its service. */
import { describe } from './customers.ts';
import { outwaitLocks, reaches, sendAll, warmUp } from './delivery.ts';
import { expectSame } from './violation.ts';

export const ROAMING_FAULTS = {
  'host-move'({ design, dice, world, customers }) {
    const service = dice.pick(design.services.filter(({ roamer }) => roamer));
    const name = service && dice.pick([...service.members.keys()].filter((each) => each !== service.roamer.name));
    if (name === undefined) return false;
    world.tell(`a host of service ${service.id} moves to ${name}`);
    service.roamer.name = name;
    if (dice.chance(0.7)) customers.send(service, design.roamerOf(service));
  },
};

/** Wherever the storm left word of the host, and after one more move, a single frame of its own shows where it is. */
export function checkRoaming(world, customers, parts) {
  const { design } = world;
  for (const service of design.services.filter(({ roamer }) => roamer)) {
    const places = parts.flatMap((part) => part.members(service).map(({ name }) => ({ part, name })));
    for (const byUnicast of places.length > 0 ? [false, design.dice.chance(0.5)] : []) {
      const { part, name } = design.dice.pick(places);
      service.roamer.name = name;
      const roamer = design.roamerOf(service);
      const peers = part
        .members(service)
        .filter((peer) => peer.name !== name)
        .filter(
          (peer) => reaches({ service, from: roamer, part }, peer) && reaches({ service, from: peer, part }, roamer),
        );
      const told = byUnicast ? peers.slice(0, 1) : peers;
      world.tell(`a host of service ${service.id} speaks at ${name}, to ${byUnicast ? told[0]?.name : 'all'}`);
      outwaitLocks(world, service);
      sendAll(customers, [{ service, from: roamer, to: byUnicast ? told[0] : undefined }]);
      const answers = told.map((from) => ({ service, from, to: roamer }));
      warmUp(customers, answers);
      for (const { letter } of sendAll(customers, answers))
        expectSame('follows', `${describe(letter)}, for a host that has moved,`, letter.receivers, [name]);
    }
  }
}
