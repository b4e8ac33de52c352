import assert from 'node:assert/strict';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { scratch } from '../support/cli.ts';
import { capture, customerFrame, sendFrames } from '../support/frames.ts';
import { startFrr } from '../support/frr.ts';
import { deploy, eventually, links, needsRoot } from '../support/lab.ts';

/**
 *                 +- b -+
 *   ha - a - hub -+     +- switch - d - hd        ha, hc and hd have a VLAN in each of three services
 *                 +- c -+
 *                    hc
 */
function topology(datapath) {
  const services = [{ isid: 1, vid: 101 }, { isid: 2, vid: 102 }, { vid: 103 }].map((keys, index) => ({
    ...keys,
    ports: [{ interface: 'host', vlan: index + 1 }],
  }));
  const vlans = [101, { vid: 102, ect: 2 }, { vid: 103, mode: 'spbv' }];
  const hosts = Object.fromEntries(HOSTS.map((name) => [name, { kind: 'host' }]));
  return {
    defaults: { datapath, vlans },
    nodes: {
      a: { services },
      b: {},
      c: { services },
      d: { services },
      hub: { kind: 'hub' },
      switch: { kind: 'switch' },
      ...hosts,
    },
    links: [
      ...links(
        'a:west hub:pa',
        'b:west hub:pb',
        'c:west hub:pc',
        'b:east switch:pb',
        'c:east switch:pc',
        'd:east switch:pd',
      ),
      ...links(...HOSTS.map((name) => `${name[1]}:host ${name}:eth0`)),
    ],
  };
}

const HOSTS = ['ha', 'hc', 'hd'];
const VLANS = [1, 2, 3];
const COPIES = 20;
const macOf = (host, vid) => `0a:00:00:00:0${host[1]}:0${vid}`;
const frameOf = (text, vid, from, to?) =>
  customerFrame({
    from: macOf(from, vid),
    to: to && macOf(to, vid),
    tags: [{ vid }],
    text: `${text} ${vid} ${from} ${to}.`,
  });

for (const datapath of ['userspace', 'kernel']) {
  test(`a hub and a switch in a row carry each frame once on the ${datapath} datapath`, needsRoot, async (t) => {
    const lab = await deploy(t, topology(datapath));
    const [a, c] = [lab.node('a'), lab.node('c')];
    const heard = Object.fromEntries(
      await Promise.all(HOSTS.map(async (name) => [name, await capture(lab.node(name), 'eth0')])),
    );
    const others = (host) => HOSTS.filter((name) => name !== host);
    /** The flood comes last, so once it has arrived everywhere, so has any stray copy before it. */
    const round = async (text, senders, copies) => {
      for (const from of senders) {
        const frames = VLANS.flatMap((vid) => [
          ...others(from).flatMap((to) => Array(copies).fill(frameOf(text, vid, from, to))),
          frameOf(text, vid, from),
        ]);
        await sendFrames(lab.node(from), 'eth0', frames);
        for (const to of others(from)) {
          const count = (vid, whom) => heard[to].carrying(`${text} ${vid} ${from} ${whom}.`).length;
          await eventually(() =>
            assert.deepEqual(
              VLANS.map((vid) => [count(vid, to), count(vid, undefined)]),
              VLANS.map(() => [copies, 1]),
            ),
          );
        }
      }
    };
    const westOfC = async () => (await c.show('ports')).find(({ port }) => port === 'west');

    await round('learn', HOSTS, 0);
    const [filtered, before] = [await c.drops('filtered', 'west'), await westOfC()];
    await round('first', ['ha'], COPIES);
    // The hub gives c all that is for d, which is for b to take.
    await eventually(async () => assert.ok((await c.drops('filtered', 'west')) - filtered >= 2 * COPIES, 'c filters'));
    if (datapath === 'kernel')
      await eventually(async () =>
        assert.ok((await westOfC()).kernelFrames - before.kernelFrames >= 6 * COPIES, 'in the kernel'),
      );
    await round('second', ['hc', 'hd'], COPIES);
    for (const bridge of lab.bridges) {
      assert.equal(await bridge.drops('rpfc'), 0);
      assert.deepEqual(await bridge.show('problems'), []);
    }
    for (const vid of ['101', '102']) {
      const route = await lab.command('exec', 'a', '--', 'spbd', 'traceroute', 'd', '--vid', vid);
      assert.match(route, /1 +b\b[^]*2 +d\b/);
    }
    assert.match(await lab.command('exec', 'd', '--', 'spbd', 'ping', '--all'), /\ba\b/);

    await c.exec('ip', 'link', 'set', 'west', 'mtu', '1530');
    await eventually(async () => assert.match(JSON.stringify(await a.show('events')), /its neighbor 1530/));

    await lab.command('exec', 'b', '--', 'spbd', 'restart');
    await round('restarted', ['hd'], COPIES);
    assert.deepEqual(
      (await a.show('events')).filter(({ kind }) => kind === 'adjacency-down'),
      [],
    );

    // The switch has a behind b, and a says nothing that would correct it.
    await lab.command('link', 'down', 'b:west');
    await lab.converged();
    await round('moved', ['hd', 'ha'], COPIES);
  });
}

test('FRR shares a segment with us, whichever is the designated IS', needsRoot, async (t) => {
  const key = join(scratch(t), 'key');
  writeFileSync(key, 'secret', { mode: 0o600 });
  const bridge = (n) => ({
    ports: [{ interface: 'eth1', ipv4: `192.0.2.${n}` }],
    services: [{ isid: 1000, ports: ['eth2'] }],
  });
  const lab = await deploy(t, {
    defaults: { authentication: { keys: [{ file: key, algorithm: 'hmac-md5' }] } },
    nodes: {
      a: bridge(1),
      b: bridge(2),
      s: { kind: 'switch' },
      r: { kind: 'host', ipv4: '192.0.2.9/24' },
      h1: { kind: 'host', ipv4: '198.51.100.1/24' },
      h2: { kind: 'host', ipv4: '198.51.100.2/24' },
    },
    links: links('a:eth1 s:pa', 'b:eth1 s:pb', 'r:eth0 s:pr', 'a:eth2 h1:eth0', 'b:eth2 h2:eth0'),
  });
  const frr = await startFrr(t, lab.node('r'), { systemId: '0000.0000.0001', md5: 'secret', lanPriority: 100 });
  const agreeOn = (designated) =>
    eventually(async () => {
      for (const each of lab.bridges) {
        const [{ designatedName, neighbors }] = await each.show('segments');
        assert.match(`${designatedName} ${neighbors}`, designated);
      }
      for (const name of 'ab')
        assert.match(await frr.vtysh('show isis neighbor'), RegExp(`^ *${name} +eth0 +1 +Up`, 'm'));
      const [{ lanId, designatedName }] = await lab.node('a').show('segments');
      const detail = await frr.vtysh('show isis database detail');
      assert.equal(detail.split(`Extended Reachability: ${lanId} `).length - 1, 3, detail);
      const ours = (await lab.node('a').show('database')).find(({ lspId }) => lspId === `${lanId}-00`);
      const theirs = (await frr.database()).find(({ lspId }) => lspId === `${designatedName}${lanId.slice(-3)}-00`);
      assert.deepEqual([theirs?.sequence, theirs?.checksum], [ours.sequence, ours.checksum]);
      await lab.node('h1').exec('ping', '-c1', '-W1', '198.51.100.2');
    });

  await agreeOn(/^r 2$/);
  await frr.vtysh('configure terminal', 'interface eth0', 'isis priority 1');
  await agreeOn(/^[ab] 2$/);
});
