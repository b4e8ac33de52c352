import assert from 'node:assert/strict';
import { readFileSync, writeFileSync } from 'node:fs';
import { readdir } from 'node:fs/promises';
import { test } from 'node:test';
import { parse, stringify } from 'yaml';
import { SPBD } from '../support/cli.ts';
import { deploy, eventually, needsRoot, succeeded } from '../support/lab.ts';
import { ping, reaches, transferTcp } from '../support/traffic.ts';

/** Of a process that has ended, at most the first is left, until it is reaped. */
const otherThreadsOf = (pid) =>
  readdir(`/proc/${pid}/task`).then(
    (all) => all.filter((id) => id !== `${pid}`),
    () => [],
  );

test('examples/guests.yaml', needsRoot, async (t) => {
  const lab = await deploy(t, parse(readFileSync(new URL('../../examples/guests.yaml', import.meta.url), 'utf8')));
  const [a, , h1, h2, h3] = lab.nodes;
  const sh = (node, script) => node.exec('sh', '-ec', script);
  const ask = async (...words) => succeeded(await a.run(process.execPath, SPBD, ...words, '--state-dir', a.stateDir));
  const file = parse(readFileSync(a.config, 'utf8'));
  const reload = (keys) => (writeFileSync(a.config, stringify({ ...file, ...keys })), ask('reload'));
  const states = async () =>
    Object.fromEntries((await a.show('guests')).flatMap(({ port, state }) => (port ? [[port, state]] : [])));
  const are = (wanted) => eventually(async () => assert.deepEqual(await states(), { guest1: 'attached', ...wanted }));
  const codes = async () => (await a.show('problems')).map(({ code }) => code);
  const isSilent = async (from, to) => assert.equal((await ping(from, to, { seconds: 0.3 })).received, 0);
  const THIRD = 'ip address add 192.0.2.3/24 dev eth0; ip link set dev eth0 up';
  async function plug(name, state = '') {
    await sh(a, `ip link add name ${name} ${state} type veth peer name eth0 netns ${h3.namespace}`);
    await sh(h3, THIRD);
    await sh(h2, 'ip neighbor flush all');
  }

  await t.test('a veth comes, is renamed and goes, with no reload and no warning', async () => {
    await reaches(h1, h2.ipv4);
    await plug('guest2');
    await reaches(h3, h2.ipv4, { size: 1500 });
    assert.match(await ask('show', 'guests'), /guest\* +guest2 +attached +1000/);
    assert.match(await ask('trace', 'guest2'), /guest2 is a guest[^]*belongs to service 1000/);
    assert.doesNotMatch(await ask('show', 'config'), /guest2/);
    const rename = (from, to) => sh(a, `ip link set dev ${from} down; ip link set dev ${from} name ${to} up`);
    await rename('guest2', 'tap2');
    await are({ tap2: 'attached' });
    await reaches(h3, h2.ipv4);
    await rename('tap2', 'other');
    await are({});
    await isSilent(h3, h2.ipv4);
    await rename('other', 'guest3');
    await reaches(h3, h2.ipv4);
    await sh(a, 'ip link delete dev guest3');
    await are({});
    assert.deepEqual((await sh(a, 'nft list tables netdev')).match(/guest\d|tap\d|other/g), ['guest1']);
    assert.deepEqual(await codes(), []);
    assert.deepEqual(
      (await a.show('events')).filter(({ kind }) => kind === 'port-missing' || kind === 'internal-error'),
      [],
    );
  });

  await t.test('a tap comes and goes with the process that has it open, and outlasts a restart', async () => {
    const end = (name) => `TUN,tun-name=${name},tun-type=tap,iff-no-pi,iff-up`;
    const machine = a.start('socat', '-d', '-d', end('tap0'), end('wire'));
    await machine.says(/starting data transfer loop/);
    // The move takes the tap down, and socat would end if it had a frame to write meanwhile.
    process.kill(machine.pid, 'SIGSTOP');
    try {
      await sh(a, `ip link set dev wire netns ${h3.namespace} name eth0`);
      await sh(h3, THIRD);
    } finally {
      process.kill(machine.pid, 'SIGCONT');
    }
    await sh(h2, 'ip neighbor flush all');
    await reaches(h3, h2.ipv4, { size: 1500 });
    const { sent, received } = await transferTcp(h2, h3, { address: '192.0.2.3' });
    assert.deepEqual(received, sent);
    await ask('restart');
    assert.ok(
      (await a.show('macs')).some(({ port }) => port === 'tap0'),
      "the guest's address is handed over",
    );
    await reaches(h3, h2.ipv4);
    await machine.stop();
    await are({});
  });

  await t.test('the host is out of reach before the daemon has seen a guest, and of one with no room', async () => {
    await sh(a, 'ip address add 192.0.2.100/32 dev lo');
    /** Whether the host answers ARP, and whether it takes IP. */
    async function exposure(name) {
      const echoes = () => sh(a, 'nstat -asz IcmpInEchos').then((text) => /Echos +(\d+)/.exec(text)[1]);
      const before = await echoes();
      await sh(a, `ip route add 192.0.2.3 dev ${name}`);
      await ping(h3, '192.0.2.100', { seconds: 0.3 });
      const arp = /lladdr/.test(await sh(h3, 'ip neighbor show 192.0.2.100'));
      const [{ address }] = JSON.parse(await sh(a, `ip -j link show dev ${name}`));
      await sh(h3, `ip neighbor replace 192.0.2.100 lladdr ${address} dev eth0`);
      await ping(h3, '192.0.2.100', { seconds: 0.3 });
      await sh(a, `ip link delete dev ${name}`);
      return { arp, ip: (await echoes()) !== before };
    }
    await reload({ services: [{ isid: 1000, ports: ['guest*', 'vm*i0'] }], 'guest-limit': 1 });
    process.kill(a.pid, 'SIGSTOP');
    try {
      for (const [name, isOpen] of Object.entries({ guest2: false, vm100i0: false, vm100i1: true })) {
        await plug(name, 'up');
        assert.deepEqual(await exposure(name), { arp: isOpen, ip: isOpen }, name);
      }
    } finally {
      process.kill(a.pid, 'SIGCONT');
    }
    await plug('guest0', 'up');
    await are({ guest0: 'over-limit' });
    assert.ok((await codes()).includes('guests-full'), 'a problem says that there is no room');
    assert.deepEqual(await exposure('guest0'), { arp: false, ip: false });
    await sh(a, 'ip address delete 192.0.2.100/32 dev lo');
  });

  await t.test('a pattern leaves alone what is named, what the host uses, and what spbd has made', async () => {
    await sh(
      a,
      `ip link add name guest5 up type veth peer name eth5 netns ${h3.namespace}
       ip link add name spare up type veth peer name eth6 netns ${h3.namespace}; ip address add 10.0.0.1/24 dev spare
       ip link add name spill type bridge; ip link add name sp1 type veth peer name sp2
       ip link add name guest6 master spill type veth peer name eth7 netns ${h3.namespace}`,
    );
    await sh(h3, 'ip address add 10.0.0.3/24 dev eth6; ip link set dev eth6 up');
    const own = { isid: 2000, 'host-interface': 'guest-host', ports: ['guest5'] };
    await reload({ services: [{ isid: 1000, ports: ['guest*', 'eth*', 'sp*'] }, own] });
    await eventually(async () => {
      const all = Object.entries(await states());
      const [ours, others] = [true, false].map((is) => all.filter(([name]) => name.startsWith('spbd') === is));
      assert.deepEqual([...new Set(ours.map(([, state]) => state))], ['unfit']);
      assert.deepEqual(Object.fromEntries(others), {
        ...{ guest1: 'attached', eth1: 'named', guest5: 'named', 'guest-host': 'named' },
        ...{ spare: 'in-use', guest6: 'in-use', spill: 'unfit', sp1: 'unfit', sp2: 'unfit' },
      });
    });
    await reaches(h3, '10.0.0.1');
    await reaches(h1, h2.ipv4);
    const { stderr } = await a.run(process.execPath, SPBD, 'check', a.config);
    assert.match(stderr, /sp\* matches spare, and will not take it: this host has 10.0.0.1\/24 on it/);

    await sh(a, `ip link set dev sp2 netns ${h3.namespace}`);
    await eventually(async () => assert.equal((await states()).sp1, 'attached'));
    await sh(a, 'for name in guest5 guest6 spare spill sp1; do ip link delete dev $name; done');
    await reload({});
  });

  await t.test('the commands add and remove patterns, and may name a guest outright', async () => {
    await plug('ct7');
    await ask('service', 'add', '1000:ct*');
    await reaches(h3, h2.ipv4);
    const kind = async () => (await a.show('ports')).find(({ port }) => port === 'ct7')?.kind;
    await ask('port', 'add', 'ct7');
    assert.equal(await kind(), 'backbone');
    await ask('port', 'remove', 'ct7');
    await reaches(h3, h2.ipv4);
    await ask('service', 'remove', '1000:ct*');
    assert.equal(await kind(), undefined);
    assert.equal(await sh(a, 'ip link show dev ct7 up'), '');
  });

  await t.test('a crowd comes, goes while the daemon is dead, and leaves no rule', async (t) => {
    const names = Array.from({ length: 20 }, (_, index) => `tap${index}`);
    const began = performance.now();
    await sh(a, `printf 'tuntap add mode tap name %s\\n' ${names.join(' ')} | ip -batch -`);
    await are(Object.fromEntries(names.map((name) => [name, 'attached'])));
    t.diagnostic(`${names.length} taps were ports after ${Math.round(performance.now() - began)} ms`);
    const { pid } = (await lab.inspect()).nodes[0];
    await lab.command('node', 'kill', 'a');
    assert.deepEqual(await otherThreadsOf(pid), []);
    await sh(a, `printf 'link set dev %s group 9\\n' ${names.join(' ')} | ip -batch -; ip link delete group 9`);
    assert.match(await sh(a, 'nft list tables'), /table arp spbd-host/);
    await lab.command('node', 'start', 'a');
    await are({});
    await reaches(h1, h2.ipv4);
    await lab.command('node', 'stop', 'a');
    assert.equal(await sh(a, 'nft list tables'), '');
  });
});
