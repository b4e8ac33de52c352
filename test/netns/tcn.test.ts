/**
 * Customers' own bridges, Linux for STP and Open vSwitch for RSTP, on three daemons. Each customer has a service to
 * itself. Its root bridge and the host `caller` are behind c, and its other site is behind a, or a and the S2IS b.
 */
import assert from 'node:assert/strict';
import { test } from 'node:test';
import { eventually } from '../support/eventually.ts';
import { needsRoot, Rig } from '../support/rig.ts';
import { acquaint, rstp, stp } from '../support/site-bridges.ts';

const CALLER = { ip: '192.0.2.1', mac: '02:aa:00:00:00:01' };
const SILENT = { ip: '192.0.2.2', mac: '02:aa:00:00:00:02' };

/** A port named `best` is cheaper than one named `spare`. */
const HEAD_OFFICE = ['root:best c', 'root:host caller:eth0'];
const INNER_LOOP = ['inner:best ce:down1', 'inner:spare ce:down2'];
const DUAL_HOMED = ['ce:best a', 'ce:spare b', 'ce:host silent:eth0'];
const CUSTOMERS = {
  stp: { cables: DUAL_HOMED, stp: true },
  stpNever: { cables: DUAL_HOMED, stp: true, tcn: 'never' },
  rstpNever: { cables: DUAL_HOMED, tcn: 'never' },
  marked: { cables: [...DUAL_HOMED, ...INNER_LOOP], snoopBit: 'mark' },
  always: { cables: [...DUAL_HOMED, ...INNER_LOOP], snoopBit: 'mark', tcn: 'always' },
  single: { cables: ['ce:best a', 'ce:host silent:eth0', ...INNER_LOOP], snoopBit: 'single-homed' },
  twoUplinks: {
    cables: ['ce:best a', 'ce2:best b', 'inner:best ce:down1', 'inner:spare ce2:down1', 'inner:host silent:eth0'],
  },
};

const all = (items, each) => Promise.all(items.map(each));

class Customer {
  nodes = {};
  /** The provider's bridges that it is cabled to. */
  edges = [];

  constructor(isid, keys, daemons) {
    Object.assign(this, keys, { isid, daemons, port: `c${isid}` });
  }

  async cable(rig, provider) {
    this.ports = {};
    for (const cable of [...HEAD_OFFICE, ...this.cables]) {
      const ends = [];
      for (const [name, port = this.port] of cable.split(' ').map((end) => end.split(':'))) {
        if (provider[name]) this.edges.push(name);
        else (this.ports[name] ??= []).push(port);
        ends.push([provider[name] ?? (this.nodes[name] ??= await rig.namespace()), port]);
      }
      await rig.cable(...ends.flat());
      await all(ends, ([namespace, port]) => namespace.ip(`link set dev ${port} up`));
    }
  }

  /** The hosts know each other's addresses, so `silent` sends nothing but replies. */
  async start() {
    const { caller, silent, ...switches } = this.nodes;
    await acquaint([caller, CALLER], [silent, SILENT]);
    this.processes = {};
    for (const [name, namespace] of Object.entries(switches)) {
      const trunks = this.ports[name].filter((port) => port !== 'host');
      const access = this.ports[name].filter((port) => port === 'host');
      this.processes[name] = await (this.stp ? stp : rstp).start(namespace, { name, trunks, access });
    }
  }

  /** By the word of the customer's own bridge. */
  forwards(name, port) {
    return eventually(async () => {
      if (this.stp)
        return assert.match(await this.nodes[name].exec(['bridge', 'link', 'show', 'dev', port]), /forwarding/);
      const database = this.processes[name][0].spawnargs.find((word) => word.startsWith('--remote=p')).slice(10);
      const command = ['ovs-vsctl', `--db=${database}`, 'get', 'port', port, 'rstp_status'];
      assert.match(await this.nodes[name].exec(command), /Forwarding/);
    });
  }

  async ping(count = 3, size = 56) {
    const ping = `ping -n -q -i 0.005 -c ${count} -s ${size} -W 1 ${SILENT.ip}; true`;
    return Number(/(\d+) received/.exec(await this.nodes.caller.exec(['sh', '-c', ping]))[1]);
  }

  answers(seconds = 30) {
    return eventually(async () => assert.ok((await this.ping()) > 0, `service ${this.isid} is black-holed`), {
      seconds,
    });
  }

  rows() {
    return all(this.edges, async (name) => (await this.daemons[name].show(`tcn?isid=${this.isid}`))[0]);
  }

  async counts(field) {
    return (await this.rows()).map((row) => row[field]);
  }

  async whereIsSilent() {
    return (await this.daemons.c.show(`macs?isid=${this.isid}&address=${SILENT.mac}`))[0]?.bridge;
  }

  /** No change is being announced, and c knows where `silent` is. With `marking`, that edge trusts its uplink. */
  settled(marking = false) {
    return eventually(async () => {
      assert.ok((await this.ping()) > 0, `service ${this.isid} is black-holed`);
      const rows = await this.rows();
      assert.ok(rows.length > 0 && rows.every((row) => row.running === 0), JSON.stringify(rows));
      const edge = await this.whereIsSilent();
      assert.ok(edge, 'c has not learned the silent host');
      if (marking) assert.deepEqual(rows[this.edges.indexOf(edge)].marking, [this.port]);
    });
  }

  /** The one in use, then the other. Of two ports that hear one root port, Open vSwitch may choose the dearer. */
  async uplinks() {
    const uplinks = [
      { edge: 'a', port: 'best' },
      { edge: 'b', port: 'spare' },
    ];
    return (await this.whereIsSilent()) === 'a' ? uplinks : uplinks.reverse();
  }

  /** Does something that must make every edge count more of `field`. */
  async raises(field, action) {
    const before = await this.counts(field);
    await action();
    await eventually(async () => {
      const after = await this.counts(field);
      assert.ok(
        after.length > 0 && after.every((count, index) => count > before[index]),
        `${field} of service ${this.isid}: from ${before} to ${after}`,
      );
    });
  }

  /** Waits for two BPDUs in a row with no Snoop bit, by when the tree's first changes have been announced. */
  async hearsHellos() {
    let [since] = await this.rows();
    await eventually(async () => {
      const [row] = await this.rows();
      if (row.inside > since.inside) since = row;
      // Given no message, assert.ok parses the source at each failure, which under tsx can take minutes.
      assert.ok(row.bpdus >= since.bpdus + 2, JSON.stringify(row));
    });
  }

  set(name, port, state) {
    return this.nodes[name].ip(`link set dev ${port} ${state}`);
  }

  /** Sends 100 frames that `silent` does not answer, and returns how many were flooded as far as the blocked uplink. */
  async floodedOfHundred() {
    const { ce, silent, caller } = this.nodes;
    const ignore = (value) => silent.exec(['sh', '-c', `echo ${value} > /proc/sys/net/ipv4/icmp_echo_ignore_all`]);
    const [, blocked] = await this.uplinks();
    const tcpdump = ce.start(`tcpdump -Z root -p -n -l --immediate-mode -s 100 -i ${blocked.port} icmp`.split(' '));
    let seen = '';
    tcpdump.stdout.on('data', (text) => (seen += text));
    await eventually(() => assert.match(tcpdump.log, /listening on/));
    await ignore(1);
    await this.ping(100, 992);
    // A broadcast follows them everywhere, and so marks the end.
    await caller.exec(['sh', '-c', 'ping -b -c 1 -W 0.01 192.0.2.255; true']);
    await eventually(() => assert.match(seen, /192\.0\.2\.255/));
    await ignore(0);
    tcpdump.kill();
    return seen.match(/length 1000/g)?.length ?? 0;
  }
}

async function build(rig) {
  const provider = { a: await rig.namespace(), b: await rig.namespace(), c: await rig.namespace() };
  for (const [near, far] of ['ab', 'bc', 'ca']) {
    await rig.cable(provider[near], 'next', provider[far], 'previous', 1600);
    await Promise.all([provider[near].ip('link set dev next up'), provider[far].ip('link set dev previous up')]);
  }
  const daemons = {};
  const customers = Object.entries(CUSTOMERS).map(([name, keys], at) => [name, new Customer(1000 + at, keys, daemons)]);
  await all(customers, ([, customer]) => customer.cable(rig, provider));
  for (const [name, namespace] of Object.entries(provider)) {
    const services = customers
      .filter(([, { edges }]) => edges.includes(name))
      .map(([, { isid, tcn, port, snoopBit }]) => ({ isid, tcn, ports: [{ interface: port, 'snoop-bit': snoopBit }] }));
    const [role, datapath] = [name === 'b' ? 's2is' : 'full', process.env.SPBD_TEST_DATAPATH];
    daemons[name] = namespace.spbd({ name, role, datapath, ports: ['next', 'previous'], services });
  }
  await eventually(async () => {
    assert.equal((await daemons.b.show('adoptions'))[0].state, 'adopted');
    for (const { show } of Object.values(daemons)) {
      const { neighbors, settled } = await show('summary');
      assert.deepEqual([neighbors, settled], [2, true]);
    }
  });
  await all(customers, ([, customer]) => customer.start());
  return Object.fromEntries(customers);
}

async function failsOverAndBack(customer) {
  await customer.settled();
  const [first, second] = await customer.uplinks();
  const moves = async (state, { edge, port }) => {
    await customer.raises('flushes', () => customer.set('ce', first.port, state));
    await customer.forwards('ce', port);
    await customer.answers(3);
    assert.equal(await customer.whereIsSilent(), edge);
  };
  await moves('down', second);
  await customer.settled(customer.snoopBit === 'mark');
  await moves('up', first);
}

test("customers' spanning trees across a service", { ...needsRoot, concurrency: true, timeout: 180_000 }, async (t) => {
  const rig = new Rig();
  t.after(() => rig.close());
  const { stp, stpNever, rstpNever, marked, always, single, twoUplinks } = await build(rig);

  const blackHoled = (customer) => async () => {
    await customer.settled();
    await customer.hearsHellos();
    await customer.settled();
    const [first, second] = await customer.uplinks();
    await customer.set('ce', first.port, 'down');
    await customer.forwards('ce', second.port);
    await assert.rejects(customer.answers(3), /black-holed/);
    assert.deepEqual([await customer.whereIsSilent(), await customer.counts('flushes')], [first.edge, [0, 0, 0]]);
    // Only the stale address stood in the way.
    await customer.nodes.silent.exec(['ping', '-c', '1', '-w', '10', CALLER.ip]);
    await customer.answers();
  };

  await Promise.all([
    t.test('STP: a silent host is reached after fail-over and fail-back', () => failsOverAndBack(stp)),
    t.test('STP: with "tcn: never" it is not', blackHoled(stpNever)),
    t.test('RSTP: with "tcn: never" it is not', blackHoled(rstpNever)),

    t.test('RSTP, one forwarding uplink: marking spares inside changes, but not those of the uplink', async (t) => {
      const both = [marked, always];
      await all(both, (customer) => customer.settled(true));
      const before = await all(both, (customer) => customer.counts('flushes'));
      const flooded = [0, 0];
      for (const state of ['down', 'up']) {
        await all(both, async (customer, index) => {
          await customer.raises(index ? 'flushes' : 'inside', () => customer.set('inner', 'best', state));
          flooded[index] += await customer.floodedOfHundred();
        });
        await all(both, (customer) => customer.settled(true));
      }
      const flushes = await all(both, async (customer, index) =>
        (await customer.counts('flushes')).map((count, edge) => count - before[index][edge]),
      );
      t.diagnostic(`Snoop bit: flushes ${flushes[0]}, ${flooded[0]} of 200 frames flooded`);
      t.diagnostic(`always: flushes ${flushes[1]}, ${flooded[1]} of 200 frames flooded`);
      assert.deepEqual([flushes[0], flooded[0]], [[0, 0, 0], 0]);
      assert.deepEqual(flushes[1], [2, 2, 2]);
      assert.ok(flooded[1] > 100, `${flooded}`);
      await failsOverAndBack(marked);
    }),

    t.test('RSTP, single-homed: no change flushes anything', async () => {
      await single.settled();
      await single.hearsHellos();
      await single.forwards('inner', 'best');
      await single.raises('inside', () => single.set('inner', 'best', 'down'));
      await single.forwards('inner', 'spare');
      assert.deepEqual([await single.counts('flushes'), await single.whereIsSilent()], [[0, 0], 'a']);
    }),

    t.test('RSTP, two forwarding uplinks: an inside change moves a host, and flushes', async () => {
      await all(['ce', 'ce2'], (name) => twoUplinks.forwards(name, 'best'));
      await twoUplinks.settled();
      assert.equal(await twoUplinks.whereIsSilent(), 'a');
      await twoUplinks.raises('flushes', () => twoUplinks.set('inner', 'best', 'down'));
      await twoUplinks.forwards('inner', 'spare');
      await twoUplinks.answers(3);
      assert.equal(await twoUplinks.whereIsSilent(), 'b');
    }),
  ]);
});
