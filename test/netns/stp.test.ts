/**
 * `stp: root`, judged by Linux for STP and by Open vSwitch for RSTP. Each has a service to itself.
 *
 *   caller - c - a - best  - ce = inner      b is an S2IS
 *             \  |          /  \
 *                b - spare -    silent
 */
import assert from 'node:assert/strict';
import { test } from 'node:test';
import { SPBD } from '../support/cli.ts';
import { eventually } from '../support/eventually.ts';
import { needsRoot, Rig } from '../support/rig.ts';
import { acquaint, rstp, stp } from '../support/site-bridges.ts';

const CALLER = { ip: '192.0.2.1', mac: '02:aa:00:00:00:01' };
const SILENT = { ip: '192.0.2.2', mac: '02:aa:00:00:00:02' };
const all = (items, each) => Promise.all(items.map(each));

async function join(rig, near, nearPort, far, farPort, mtu?) {
  await rig.cable(near, nearPort, far, farPort, mtu);
  await Promise.all([near.ip(`link set dev ${nearPort} up`), far.ip(`link set dev ${farPort} up`)]);
}

class Site {
  constructor(protocol, isid, daemons) {
    Object.assign(this, { protocol, isid, daemons });
  }

  /** The hosts know each other's addresses, so `silent` sends nothing but replies. */
  async build(rig, { a, b, c }) {
    const [ce, inner, caller, silent] = await all([...'1234'], () => rig.namespace());
    Object.assign(this, { ce, inner, caller });
    await Promise.all([
      join(rig, ce, 'best', a, this.protocol),
      join(rig, ce, 'spare', b, this.protocol),
      join(rig, caller, 'eth0', c, this.protocol),
      join(rig, ce, 'host', silent, 'eth0'),
      join(rig, ce, 'down1', inner, 'best'),
      join(rig, ce, 'down2', inner, 'spare'),
    ]);
    await acquaint([caller, CALLER], [silent, SILENT]);
  }

  async start() {
    const { start } = { stp, rstp }[this.protocol];
    [this.processes] = await Promise.all([
      start(this.ce, { name: 'ce', trunks: ['best', 'spare', 'down1', 'down2'], access: ['host'] }),
      start(this.inner, { name: 'inner', trunks: ['best', 'spare'], access: [] }),
    ]);
  }

  /** By the word of the customer's own bridge. */
  async stateOf(port) {
    if (this.protocol === 'stp') return this.ce.exec(['bridge', 'link', 'show', 'dev', port]);
    const database = this.processes[0].spawnargs.find((word) => word.startsWith('--remote=p')).slice(10);
    return this.ce.exec(['ovs-vsctl', `--db=${database}`, 'get', 'port', port, 'rstp_status']);
  }

  async row(edge) {
    return (await this.daemons[edge].show(`stp?port=${this.protocol}`))[0];
  }

  async edgeOf(host, at) {
    return (await this.daemons[at].show(`macs?isid=${this.isid}&address=${host.mac}`))[0]?.bridge;
  }

  async flushes() {
    return (await this.daemons.c.show(`tcn?isid=${this.isid}`))[0].flushes;
  }

  answers(seconds) {
    return eventually(() => this.caller.exec(['ping', '-nq', '-c', '1', '-W', '0.3', SILENT.ip]), { seconds });
  }

  /** Once both ends of the uplink forward, the silent host has 3 s to answer, of the 300 that its address would last. */
  async uses(edge) {
    await eventually(async () => {
      assert.match(await this.stateOf(edge === 'a' ? 'best' : 'spare'), /forwarding/i);
      assert.match(await this.stateOf('host'), /forwarding/i);
      if (edge === 'a') assert.match(await this.stateOf('spare'), /blocking|Alternate/);
      assert.equal((await this.row(edge)).state, 'forwarding');
    });
    await this.answers(3);
    await eventually(async () => assert.equal(await this.edgeOf(SILENT, 'c'), edge), { seconds: 3 });
  }

  steady() {
    return eventually(async () => {
      await this.answers(3);
      assert.deepEqual([(await this.row('a')).steady, (await this.row('b')).state], [true, 'forwarding']);
    });
  }
}

test('the fabric as the root of a site', { ...needsRoot, timeout: 240_000 }, async (t) => {
  const rig = new Rig();
  t.after(() => rig.close());
  const provider = { a: await rig.namespace(), b: await rig.namespace(), c: await rig.namespace() };
  await all(['ab', 'bc', 'ca'], ([near, far]) => join(rig, provider[near], 'next', provider[far], 'previous', 1600));
  const daemons = {};
  const sites = [new Site('stp', 1000, daemons), new Site('rstp', 1001, daemons)];
  await all(sites, (site) => site.build(rig, provider));
  for (const [name, namespace] of Object.entries(provider)) {
    daemons[name] = namespace.spbd({
      name,
      role: name === 'b' ? 's2is' : 'full',
      'stp-forward-delay': '4s',
      ports: ['next', 'previous'],
      services: sites.map(({ isid, protocol }) => ({
        isid,
        ports: [{ interface: protocol, stp: name === 'c' ? 'pass' : 'root' }],
      })),
    });
  }
  const spbd = (...words) => provider.a.exec([process.execPath, SPBD, ...words, '--state-dir', daemons.a.stateDir]);
  await eventually(async () => {
    for (const edge of 'ab') assert.equal((await sites[0].row(edge)).cutOff, false);
  });
  await all(sites, (site) => site.start());
  const each = (name, story) => t.test(name, () => all(sites, story));

  await each('a site takes the fabric for its root, and blocks its spare uplink', async (site) => {
    await site.uses('a');
    assert.equal((await site.row('a')).protocol, site.protocol);
    const details = await site.ce.exec(['ip', '-d', 'link', 'show', 'dev', 'spare']);
    if (site.protocol === 'stp') assert.match(details, /designated_root 0+\.0?2:53:42:0+:0+:0+ /);
    else assert.match(await site.stateOf('spare'), /Alternate/);
    await site.steady();
  });

  await each('a change inside it flushes nothing', async (site) => {
    await site.steady();
    const [flushes, { inside, moves }] = [await site.flushes(), await site.row('a')];
    await site.inner.ip('link set dev best down');
    await site.inner.ip('link set dev best up');
    await eventually(async () => assert.ok((await site.row('a')).inside > inside, 'no change was heard'));
    assert.deepEqual(
      [await site.flushes(), (await site.row('a')).moves, await site.edgeOf(CALLER, 'a')],
      [flushes, moves, 'c'],
    );
  });

  await t.test('it does not notice a restart', async () => {
    const facts = () => all(sites, async (site) => [await site.flushes(), await site.stateOf('spare')]);
    const before = await facts();
    await spbd('restart');
    await eventually(async () => assert.ok((await sites[1].row('a')).sent >= 4, 'a has yet to settle'));
    assert.match(await spbd('show', 'stp'), /rstp +forwarding +rstp +0000\.02:53:42:00:00:00/);
    assert.deepEqual(await facts(), before);
    await all(sites, (site) => site.uses('a'));
  });

  await each('it fails over and back, and a silent host is reached', async (site) => {
    await site.ce.ip('link set dev best down');
    await site.uses('b');
    await site.ce.ip('link set dev best up');
    await site.uses('a');
  });

  await t.test('it leaves a bridge that is cut off, whose port then takes in nothing', async () => {
    await provider.a.ip('link set dev next down', 'link set dev previous down');
    await all(sites, async (site) => {
      await site.uses('b');
      const { cutOff, state } = await site.row('a');
      assert.deepEqual([cutOff, state], [true, 'alternate']);
      const drops = async () => (await daemons.a.show(`drops?port=${site.protocol}&reason=port-down`))[0]?.frames ?? 0;
      const before = await drops();
      await eventually(async () => {
        await site.caller.exec(['sh', '-c', 'ping -b -c 1 -W 0.01 192.0.2.255; true']);
        assert.ok((await drops()) > before, 'no broadcast came as far as a');
      });
      assert.equal(await site.edgeOf(SILENT, 'a'), undefined);
    });
    await provider.a.ip('link set dev next up', 'link set dev previous up');
    await all(sites, (site) => site.uses('a'));
  });

  await t.test('a better root is shut out', async () => {
    await sites[0].ce.ip('link set dev br0 address 02:00:00:00:00:07', 'link set dev br0 type bridge priority 0');
    await eventually(async () => {
      for (const edge of 'ab') assert.equal((await sites[0].row(edge)).state, 'better-root');
      assert.match(JSON.stringify(await daemons.a.show('problems')), /stp-better-root.*0000\.02:00:00:00:00:07/);
    });
  });
});
