/** What is changed by difference must end as if it had been loaded from nothing. */
import assert from 'node:assert/strict';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import * as edits from '../../daemon/config/edits.ts';
import { describeDifferences, itemsOf } from '../../daemon/config/items.ts';
import { loadConfig } from '../../daemon/config/load.ts';
import { checkDocument } from '../../daemon/config/overlay.ts';
import { configSchema, describeConfig } from '../../daemon/config/schema.ts';
import { sharingServices, unsharedItems } from '../../daemon/config/sharing.ts';
import { Journal } from '../../daemon/store/journal.ts';
import { Store } from '../../daemon/store/store.ts';
import { joined, onceEachBlock } from '../../forwarding/unchanged.ts';
import { scratch } from '../support/cli.ts';
import { diceOf } from '../support/dice.ts';
import { converged } from '../support/sim.ts';

const VLANS = [{ vid: 10 }, { vid: 20, ect: 2 }, { vid: 30, mode: 'spbv' }, { vid: 40, mode: 'fastpath' }];
const PORTS = ['c1', 'c2', 'c3'];
const range = (count) => Array.from({ length: count }, (_, index) => index);
/** Enough for a second LSP fragment. */
const BULK = range(400).map((index) => ({ isid: 1000 + index, vid: 10 }));

/** Many are at fault, by themselves or with what is there. */
function editOf({ pick, between, oneIn }) {
  const port = () => ({
    interface: oneIn(20) ? 'to-b' : pick(PORTS),
    vlan: pick([between(1, 20), between(1, 20), `${between(1, 9)}-10`, 'untagged', oneIn(3) ? 5000 : 21]),
    's-vlan': pick([undefined, undefined, 7]),
    leaf: oneIn(10),
  });
  const id = oneIn(6) ? { vid: pick([30, 40]) } : { isid: pick([between(1, 8), between(1, 8), between(1000, 1399)]) };
  const keys = {
    ports: range(between(0, 2)).map(port),
    'mac-limit': pick([5, 500, 500, 500, oneIn(2) ? 'many' : 50]),
    ...(id.isid && { vid: pick([10, 10, 20]), transmit: !oneIn(4), replication: pick(['tandem', 'head-end']) }),
    ...(oneIn(4) && { etree: { 'leaf-isid': between(7, 12) } }),
  };
  const more = [port()];
  return pick([
    (document) => edits.addService(document, { ...id, ...keys }),
    (document) => edits.putService(document, id, keys),
    (document) => edits.putService(document, id, keys),
    (document) => edits.addCustomerPorts(document, id, more),
    (document) => edits.removeService(document, id),
  ]);
}

function attempt(document, edit) {
  try {
    edit(document);
    return checkDocument(document);
  } catch (error) {
    return `${error.constructor.name}: ${error.message}`;
  }
}

const sorted = (rows) => [...(rows ?? [])].map((row) => JSON.stringify(row)).sort();

function stateOf(net) {
  const { bridge, config } = net.node('a');
  const { edge } = bridge.forwarder;
  const selected = (port) =>
    [0, 7].flatMap((sVlan) => range(22).map((vlan) => edge.attachmentFor(port, sVlan, vlan)?.service.spec));
  const heard = net.node('b').bridge.protocols.directory.bridges.get(config.systemId);
  return {
    services: new Map([...edge.services].map(([key, { spec, macs }]) => [key, [spec, macs.limit]])),
    memberships: new Map([...edge.memberships].map(([isid, each]) => [isid, { ...each, service: each.service.spec }])),
    ports: new Map([...bridge.ports].map(([name, port]) => [name, [edge.attachmentsOn(port).length, selected(port)]])),
    lsp: [sorted(heard.services), sorted(heard.etrees)],
    fdb: ['a', 'b'].map((node) => sorted(net.show(node, 'fdb'))),
  };
}

for (const [seed, role] of ['full', 'full', 's2is'].entries()) {
  test(`edits by difference end as a start with their result does (seed ${seed}, ${role})`, async () => {
    const dice = diceOf(seed + 1);
    const far = range(8).map((index) => ({ isid: 1392 + index, vid: 10 }));
    const start = (services) =>
      converged({ links: ['a-b'], defaults: { vlans: VLANS }, nodes: { a: { role, services }, b: { services: far } } });
    const net = start(BULK);
    let refused = 0;
    for (const step of range(60)) {
      const { config } = net.node('a');
      const edit = editOf(dice);
      const whole = attempt(structuredClone(describeConfig(config)), edit);
      const next = attempt(configSchema.describeShared(config), edit);
      assert.deepEqual(next, whole);
      if (typeof next === 'string') refused++;
      else {
        assert.deepEqual(
          describeDifferences(...unsharedItems(config, next)),
          describeDifferences(itemsOf(describeConfig(config)), itemsOf(describeConfig(whole))),
        );
        const applied = dice.oneIn(3) ? await sharingServices(config, whole) : next;
        const had = new Set(config.services);
        assert.ok(applied.services.filter((each) => !had.has(each)).length <= 1, 'the other services are shared');
        net.node('a').configure(applied);
        net.advance(dice.pick([0, 5, 500]));
      }
      if (step % 20 !== 19) continue;
      const fresh = start(describeConfig(net.node('a').config).services);
      for (const each of [net, fresh]) each.advance(60_000);
      assert.deepEqual(stateOf(net), stateOf(fresh));
    }
    assert.ok(refused > 5 && refused < 50, `${refused} of the edits were refused`);
  });
}

test('what is derived by blocks follows every edit, and only near the edit is it derived again', () => {
  const { between, oneIn } = diceOf(1);
  let [derived, factor] = [0, 1];
  const multiply = (items, by) => items.map(({ value }) => value * by);
  const multiples = onceEachBlock((block, by) => {
    derived += block.length;
    return multiply(block, by);
  });
  let items = range(2000).map((value) => ({ value }));
  multiples(items, factor);
  for (const step of range(500)) {
    const at = oneIn(4) ? items.length : between(0, items.length - 1);
    items = items.toSpliced(at, between(0, 1), ...(oneIn(2) ? [{ value: -step }] : []));
    derived = 0;
    assert.deepEqual(joined(multiples(items, factor)), multiply(items, factor));
    assert.ok(derived <= 400, `${derived} items were derived again`);
    if (oneIn(50)) assert.deepEqual(joined(multiples(items, ++factor)), multiply(items, factor));
  }
});

test('a file that is read aside gives the same configuration, or the same faults and lines', async (t) => {
  // The thread exists only once built.
  const { loadConfigAside } = await import(new URL('../../dist/daemon/config/load-aside.js', import.meta.url).href);
  const file = join(scratch(t), 'spbd.yaml');
  const bulk = range(200).map(
    (index) => `  - isid: ${1000 + index}\n    ports: [{interface: c1, vlan: ${index + 1}}]\n`,
  );
  const endings = [
    '  - &one {isid: 1, mac-limit: 5}\n  - {<<: *one, isid: 2}\n',
    '  - isid: 0\n    __proto__: 1\n    7: 2\n  -\n  - {isid: 3, ports: [{interface: c1, vlan: x}]}\npriority: x\n',
    '  - {isid: 1000, ports: [{interface: c1, vlan: 9}]}\n',
    '  - [\n',
  ];
  for (const text of [...endings.map((end) => `services:\n${bulk.join('')}${end}`), 'word '.repeat(2000)]) {
    writeFileSync(file, text);
    const outcomeOf = async (load) => load(file);
    const [aside, whole] = await Promise.all(
      [loadConfigAside, loadConfig].map((load) => outcomeOf(load).catch(({ message }) => message)),
    );
    assert.deepEqual(aside, whole);
    assert.equal(typeof whole, text.endsWith(endings[0]) ? 'object' : 'string');
  }
});

test('moves that are stored by difference are all there, even after writes that failed', async (t) => {
  const dice = diceOf(1);
  const store = new Store(join(scratch(t), 'state.db'));
  let [failing, queue] = [true, Promise.resolve()];
  const write = (update) => (failing && dice.oneIn(3) ? assert.fail('full') : store.save(update));
  const save = (update) => (queue = queue.catch(() => {}).then(() => write(update)));
  const journal = new Journal({ save }, () => {});
  for (let round = 0; round < 30; round++) {
    failing = true;
    const lists = range(3).map(() =>
      dice.some(range(12), 0.9).map((isid) => ({ isid, from: dice.oneIn(9) ? 1 : 2, to: 2, stage: 'sending' })),
    );
    for (const moves of lists) journal.noteMigrations(moves);
    await queue.catch(() => {});
    failing = false;
    await journal.close();
    assert.deepEqual(store.load('02:00:00:00:00:01').moves, lists.at(-1));
  }
  store.close();
});

for (const role of ['full', 's2is']) {
  test(`a bridge with role ${role} gives up a source-id that is no longer configured`, () => {
    const story = (keys) => converged({ links: ['a-b'], nodes: { a: { role, ...keys } }, services: { 1: ['a', 'b'] } });
    const [net, fresh] = [story({ 'source-id': 77 }), story({})];
    net.edit('a', (config) => delete config['source-id']);
    net.advance(5000);
    assert.deepEqual(sorted(net.show('b', 'fdb')), sorted(fresh.show('b', 'fdb')));
    assert.deepEqual(net.broadcast(1, 'a').receivers, ['b']);
  });
}
