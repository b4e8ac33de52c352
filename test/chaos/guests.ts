/** Chaos in which every member has a host-interface and a pattern too, whose guests come and go with each fault. */
import { Chaos } from './run.ts';
import { Violation } from './violation.ts';

const LIMIT = 3;
const tagOf = ({ isid, vid }) => `${isid ?? vid}-`;
const isExtra = ({ name }) => /^(vm|hv)\d+-/.test(name);

class GuestChaos extends Chaos {
  constructor(seed, tell?) {
    super(seed, tell);
    const { design, world, faults } = this;
    const document = design.document.bind(design);
    design.document = (name) => {
      const plain = document(name);
      return { ...plain, 'guest-limit': LIMIT, services: plain.services.map(withExtras) };
    };
    for (const node of world.nodes.values()) {
      world.stale.add(node.name);
      world.reload(node.name);
      const { tap } = node;
      node.tap = (port, frame) => isExtra(port) || tap(port, frame);
    }
    const strike = faults.strike.bind(faults);
    faults.strike = () => (strike(), this.churn());
  }

  churn() {
    const { dice, world } = this;
    const node = dice.pick(world.awake);
    const service = dice.pick(node?.config.services ?? []);
    if (service === undefined) return;
    const name = `vm${tagOf(service)}${dice.between(1, 2)}`;
    const leaves = node.linked.includes(name);
    world.tell(`${name} ${leaves ? 'leaves' : 'joins'} ${node.name}`);
    node.setInterfaces(leaves ? node.linked.filter((each) => each !== name) : [...node.linked, name]);
  }

  judge(aged) {
    for (const node of this.world.running) {
      const { name, bridge, linked } = node;
      const wanted = bridge.core.configured.services.flatMap(({ hostInterface }) =>
        linked.filter((each) => hostInterface && each.startsWith(hostInterface.replace('hv', 'vm'))),
      );
      const seated = [...bridge.forwarder.edge.services.values()].flatMap(({ spec, attachments }) =>
        attachments.flatMap(({ port }) => {
          if (!port.name.startsWith('vm')) return [];
          if (wanted.includes(port.name) && port.name.startsWith(spec.hostInterface.replace('hv', 'vm'))) return port;
          throw new Violation('isolated', `${port.name} has a seat at ${name} that is not its own`);
        }),
      );
      if (seated.length !== Math.min(LIMIT, wanted.length))
        throw new Violation('delivered', `${name} has ${seated.length} guests of ${wanted.length}`);
      // Those that wait are rightly a problem, and the network is judged to have none.
      if (wanted.length > LIMIT) node.setInterfaces(seated.map((port) => port.name));
    }
    super.judge(aged);
  }
}

export const stormAmongGuests = (seed, tell?) => new GuestChaos(seed, tell).run();

function withExtras(service) {
  const [own, pattern] = [`hv${tagOf(service)}`, `vm${tagOf(service)}*`];
  const leaf = service.ports.some((port) => port.leaf);
  const extras = [own, pattern].map((name) => ({ interface: name, ...(leaf && { leaf }) }));
  return { ...service, 'host-interface': own, ports: [...service.ports, ...extras] };
}
