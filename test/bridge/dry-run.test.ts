/** No accepted change takes down a service that it does not name, unless the dry run said so. */
import assert from 'node:assert/strict';
import { test } from 'node:test';
import { UsageError } from '../../bridge/errors.ts';
import { foreseeKeyChange } from '../../bridge/authenticator.ts';
import { foreseeOutages } from '../../bridge/dry-run.ts';
import { describeOutage } from '../../bridge/outage.ts';
import { changedItems } from '../../daemon/config/items.ts';
import { checkDocument, itemsOfConfig } from '../../daemon/config/overlay.ts';
import { describeConfig } from '../../daemon/config/schema.ts';
import { serviceName } from '../../forwarding/edge/service-id.ts';
import { chain, converged, ring } from '../support/sim.ts';

/** A triangle with a tail: b has a way round it, and d has none. */
const LINKS = [...ring('a b c'), ...chain('c d e')];
const FAR = { isid: 1, ports: ['far'] };
const NEAR = { isid: 2, vid: 101, ports: ['near'] };
const bare = (mode) => ({
  defaults: { vlans: [{ vid: 100, mode }] },
  nodes: { a: { services: [{ vid: 100, ports: ['far'] }] }, e: { services: [{ vid: 100, ports: ['far'] }] } },
});
const spbm = (roles = {}) => ({
  defaults: { vlans: [100, { vid: 101, ect: 2 }] },
  nodes: {
    a: { 'source-id': 7, priority: 40000, services: [FAR, NEAR] },
    c: { services: [NEAR], ports: [{ interface: 'to-d', 'isis-vid': 50 }] },
    d: { role: roles.d },
    e: { role: roles.e, services: [FAR] },
  },
});
const idOf = (position) => `02:00:00:00:00:0${position}`;
const rows = (toA, toE) => ({
  vlans: [
    {
      vid: 100,
      mode: 'static',
      rows: [toA && { address: idOf(1), out: toA }, toE && { address: idOf(5), out: toE }].filter(Boolean),
    },
  ],
});
const NETWORKS = {
  spbm: spbm(),
  'spbm with S2ISs': spbm({ d: 's2is', e: 's2is' }),
  spbv: bare('spbv'),
  fastpath: bare('fastpath'),
  'fastpath-trees': bare('fastpath-trees'),
  static: {
    nodes: {
      a: { ...rows(undefined, 'to-c'), services: [{ ...FAR, peer: idOf(5) }] },
      b: rows(),
      c: rows('to-a', 'to-d'),
      d: rows('to-c', 'to-e'),
      e: { ...rows('to-d'), services: [{ ...FAR, peer: idOf(1) }] },
    },
  },
};

const HARMLESS = {
  'a new name': (config) => (config.name = 'other'),
  'a metric': (config) => (config.ports[0].metric = 50),
  'a priority': (config) => (config.priority = 4096),
  'another b-tag': (config) => (config['b-tag'] = '0x8100'),
  'a new port': (config) => config.ports.push('spare'),
  'a new service': (config) => config.services.push({ isid: 9, ports: ['new'] }),
  'its services removed': (config) => (config.services = []),
};
const RISKY = {
  'its first port removed': (config) => config.ports.shift(),
  'its last port removed': (config) => config.ports.pop(),
  'a port given to a customer': (config) => config.services.push({ isid: 9, ports: [config.ports.pop().interface] }),
  overload: (config) => (config.overload = true),
  'another area': (config) => (config.area = '49.0001'),
  'another region': (config) => (config.region.revision = 2),
  'another pool': (config) => (config['spvid-pool'] = '3000-3100'),
  'a new VLAN': (config) => config.vlans.push({ vid: 200, ect: 3 }),
  "a VLAN on the neighbor's isis-vid": (config) => config.vlans.push({ vid: 50, mode: 'fastpath' }),
  'a VLAN removed': (config) => (config.vlans = [...config.vlans.slice(1), { vid: 300, mode: 'fastpath' }]),
  'another ECT': (config) => (config.vlans[0].ect = 5),
  'another mode': (config) =>
    (config.vlans[0] = { vid: 100, mode: config.vlans[0].mode === 'fastpath' ? 'fastpath-trees' : 'fastpath' }),
  'a row removed': (config) => config.vlans[0].rows?.pop(),
  'role s2is': (config) => (config.role = 's2is'),
  "another's source-id": (config) => (config['source-id'] = 7),
  "another's I-SID for its leaves": (config) =>
    config.services.push({ isid: 9, etree: { 'leaf-isid': 1 }, ports: ['new'] }),
};

const build = (network) => converged({ links: LINKS, ...NETWORKS[network] });

/** Those in which each member's floods reach every other. */
function workingServices(net) {
  const members = new Map();
  for (const { name, config } of net.running)
    for (const service of config.services)
      members.set(serviceName(service), [...(members.get(serviceName(service)) ?? []), { name, ...service }]);
  const works = (all) =>
    all.every(({ name, ports }) => {
      const { receivers } = net.send(name, ports[0].interface, net.frame(name));
      return all.every((other) => other.name === name || receivers.includes(other.name));
    });
  return new Map([...members].flatMap(([service, all]) => (works(all) ? [[service, all[0].vid]] : [])));
}

/** Undefined if the change is refused, or changes nothing. */
function dryRun(net, name, change) {
  const { config, bridge } = net.node(name);
  const document = describeConfig(config);
  change(document);
  try {
    const next = checkDocument(document);
    const items = changedItems(itemsOfConfig(config), itemsOfConfig(next));
    const isNamed = (service) => items.includes(`service ${service}`);
    return items.length > 0 ? { next, isNamed, outages: foreseeOutages(bridge, next, isNamed, net.now) } : undefined;
  } catch (error) {
    if (!(error instanceof UsageError)) throw error;
  }
}

for (const network of Object.keys(NETWORKS)) {
  test(`in ${network}, a change takes down only what it names or the dry run foresaw`, () => {
    let losses = 0;
    const untouched = build(network);
    const before = workingServices(untouched);
    assert.ok(before.size > 0, 'no service works to begin with');
    for (const name of ['b', 'c', 'd']) {
      for (const [title, change] of Object.entries({ ...HARMLESS, ...RISKY })) {
        const plan = dryRun(untouched, name, change);
        if (plan === undefined) continue;
        if (title in HARMLESS) assert.deepEqual(plan.outages, [], `${title} at ${name}`);
        const unforeseen = [...before].flatMap(([service, vid]) =>
          plan.isNamed(service) ||
          plan.outages.some(({ services, vids }) => services.includes(service) || vids.includes(vid))
            ? []
            : service,
        );
        if (unforeseen.length === 0 && losses > 0) continue;
        const net = build(network);
        net.node(name).configure(plan.next);
        net.advance(8000);
        const after = workingServices(net);
        assert.deepEqual(
          unforeseen.filter((service) => !after.has(service)),
          [],
          `${title} at ${name}`,
        );
        losses += [...before.keys()].filter((service) => !after.has(service) && !plan.isNamed(service)).length;
      }
    }
    assert.ok(losses > 0, 'no change took anything down, so nothing was shown');
  });
}

test('a Full IS names just the services that have no way round, and says why', () => {
  const net = build('spbm');
  const told = (name, change) => dryRun(net, name, RISKY[change]).outages.map(describeOutage);
  for (const change of ['its first port removed', 'overload', 'another area']) assert.deepEqual(told('b', change), []);
  assert.deepEqual(told('d', 'overload'), ['This takes down service 1: this bridge would carry no transit traffic.']);
  assert.deepEqual(told('d', 'its last port removed'), [
    'This takes down service 1: we would lose e (02:00:00:00:00:05) on to-e, as that is no longer a backbone port.',
  ]);
  assert.match(told('c', 'another region')[0], /services 1, 2: we would lose .* its region is "spbd" revision 0/);
});

test('each step of a change of keys says what the other bridges must have done first', () => {
  const [one, two] = [1, 2].map((id) => ({ id, algorithm: 'hmac-sha-256', secret: Buffer.from([id]) }));
  const keys = (secrets, sendKey, enforce = true) => ({ secrets, authentication: { keys: secrets, sendKey, enforce } });
  const told = (present, next, isFailing = false) => foreseeKeyChange(present, next, isFailing).join();
  assert.equal(told(keys([]), keys([one], 1, false)), '');
  assert.equal(told(keys([one], 1, false), keys([one], 1)), '');
  assert.equal(told(keys([one], 1), keys([one, two], 1)), '');
  assert.match(told(keys([]), keys([one], 1)), /does not sign with one of our keys/);
  assert.match(told(keys([one], 1, false), keys([one], 1), true), /does not sign with one of our keys/);
  assert.match(told(keys([one, two], 1), keys([one, two], 2)), /would sign with key 2/);
  assert.match(told(keys([one, two], 2), keys([two], 2)), /still signs with the old key 1/);
  assert.match(told(keys([one], 1, false), keys([])), /would sign nothing/);
});
