/** The Debian package under real systemd, on Debian's kernels and real drivers. network.ts draws the network. */
import assert from 'node:assert/strict';
import { test } from 'node:test';
import { SLOW } from '../package/support.ts';
import { scratch } from '../support/cli.ts';
import { eventually } from '../support/lab.ts';
import { ping, reaches, transferTcp } from '../support/traffic.ts';
import { KERNELS } from './debian.ts';
import { installationDisk } from './installation.ts';
import { buildNetwork, CONFIG, KINDS, SPBV_KINDS, TWINS } from './network.ts';
import { install, leavesAndReturns, runsOnUnrestarted, upgrades } from './package.slow.ts';

const PINGS = 20;
const TCP_BYTES = 1_000_000;

const VERSIONS = process.argv.length > 2 ? process.argv.slice(2) : Object.keys(KERNELS);
for (const version of VERSIONS)
  assert.ok(Object.hasOwn(KERNELS, version), `No kernel "${version}". Choose ${Object.keys(KERNELS).join(' or ')}.`);

/** Runs `traffic`, of which at least `frames` come in by each of the guest's `ports`. Its kernel must forward them. */
async function inKernel(guest, ports, frames, traffic) {
  const before = await guest.show('ports');
  await traffic();
  await eventually(
    async () => {
      const after = await guest.show('ports');
      for (const name of ports) {
        const [old, now] = [before, after].map((rows) => rows.find(({ port }) => port === name));
        const [forwarded, received] = [now.kernelFrames - old.kernelFrames, now.rxFrames - old.rxFrames];
        assert.ok(
          forwarded >= frames,
          `the kernel forwarded ${forwarded} of ${received} frames from ${name}, not ${frames}`,
        );
      }
    },
    { seconds: 5 },
  );
}

async function counters(host, protocol) {
  const lines = (await host.exec('cat', '/proc/net/snmp')).split('\n');
  const [names, values] = lines.filter((line) => line.startsWith(`${protocol}:`)).map((line) => line.split(' '));
  return Object.fromEntries(names.map((name, index) => [name, Number(values[index])]));
}

/** TCP gets through even where every merged frame is lost, by sending each segment again. So those are counted. */
async function assertTcp(from, to) {
  const before = await counters(from, 'Tcp');
  const { sent, received } = await transferTcp(from, to, { bytes: TCP_BYTES });
  const way = `from ${from.name} to ${to.name}`;
  assert.deepEqual(received, sent, `TCP ${way} was changed`);
  assert.equal((await counters(to, 'Tcp')).InCsumErrors, 0, `TCP ${way} had bad checksums`);
  const again = (await counters(from, 'Tcp')).RetransSegs - before.RetransSegs;
  assert.ok(again < (0.1 * TCP_BYTES) / 1500, `${again} segments ${way} were sent again`);
}

/** Each end is a host's name, and the guest's port by which its frames come in. */
async function carries({ lab, guest }, ...ends) {
  const [one, other] = ends.map(([name]) => lab.node(name));
  const ports = ends.map(([, port]) => port);
  await reaches(one, other.ipv4, { size: 1500 });
  await inKernel(guest, ports, PINGS + Math.ceil(TCP_BYTES / 1460), async () => {
    const replies = await ping(one, other.ipv4, { count: PINGS, size: 1500, seconds: 20 });
    assert.deepEqual(replies, { received: PINGS, duplicates: 0 });
    await assertTcp(one, other);
    await assertTcp(other, one);
  });
}

const near = (kind) => [`near-${kind}`, `c-${kind}`];
const far = (kind) => [`far-${kind}`, `b-${kind}`];
const spbv = (kind) => [`spbv-${kind}`, `b-${kind}`];

async function floods({ lab, guest }, [name, port]) {
  const others = KINDS.flatMap((kind) => [`near-${kind}`, `far-${kind}`]).filter((other) => other !== name);
  const echoes = async (host) => (await counters(lab.node(host), 'Icmp')).InEchos;
  const before = await Promise.all(others.map(echoes));
  await inKernel(guest, [port], PINGS, async () => {
    await lab.node(name).exec('ping', ...`-b -M do -s 1472 -i 0.1 -c ${PINGS} -W 20 192.0.2.255`.split(' '));
    await eventually(async () => {
      for (const [index, host] of others.entries())
        assert.equal((await echoes(host)) - before[index], PINGS, `broadcasts that reached ${host}`);
    });
  });
}

/** The guest's own stack is the site. It must answer ARP on the bond alone, and 802.3ad takes only links with a speed. */
async function bonds({ lab, guest }) {
  const address = '192.0.2.250';
  await guest.exec(`
    echo 1 >/proc/sys/net/ipv4/conf/all/arp_ignore
    ip link add name site type bond mode 802.3ad miimon 100 lacp_rate fast xmit_hash_policy layer2+3
    for port in lag0 lag1; do
      ethtool --change $port speed 1000 duplex full
      ip link set dev $port down
      ip link set dev $port master site
    done
    ip address add ${address}/24 dev site
    ip link set dev site up`);
  const twins = TWINS.map((kind) => lab.node(`peer-${kind}`));
  const hosts = KINDS.flatMap((kind) => [`near-${kind}`, `far-${kind}`]).map((name) => lab.node(name));
  const uses = (...wanted) =>
    eventually(
      async () => {
        const states = await guest.exec('cat /sys/class/net/lag[01]/bonding_slave/ad_partner_oper_port_state');
        assert.deepEqual(
          states
            .trim()
            .split('\n')
            .map((state) => state === '63'),
          wanted,
          await guest.exec('cat /proc/net/bonding/site'),
        );
        for (const [at, twin] of twins.entries())
          if (wanted[at]) assert.equal((await twin.show('lags'))[0].state, 'up');
      },
      { seconds: 60 },
    );
  const answers = async (some) => {
    for (const host of some) {
      await reaches(host, address);
      assert.deepEqual(await ping(host, address, { count: PINGS, seconds: 20 }), { received: PINGS, duplicates: 0 });
    }
  };
  const members = () =>
    Promise.all(twins.map(async (twin, at) => (await twin.show('ports')).find(({ port }) => port === `lag${at}`)));

  await uses(true, true);
  const before = await members();
  await answers(hosts);
  for (const [at, member] of (await members()).entries()) {
    for (const way of ['rxFrames', 'txFrames'])
      assert.ok(member[way] - before[at][way] >= PINGS, `${member.port} carried no flow: ${way}`);
  }
  await lab.command('node', 'stop', twins[0].name);
  await uses(false, true);
  await answers(hosts.slice(-4));
  await lab.command('node', 'start', twins[0].name);
  await uses(true, true);
  await answers(hosts.slice(0, 4));
  await guest.exec('ip link delete dev site');
}

async function onKernel(t, version, installation) {
  const network = await buildNetwork(t, version, installation);
  const { guest } = network;
  const offloads = (port) => guest.exec(`ethtool --show-offload ${port}`);
  const release = (await guest.exec('uname -r')).trim();
  assert.ok(release.startsWith(`${version}.`), `Debian's kernel is now ${release}`);
  const lroAtFirst = await offloads('c-vmxnet3');

  try {
    await install(guest);
    assert.equal((await guest.show('summary')).datapath, 'kernel');
    await eventually(
      async () => {
        const up = (await guest.show('neighbors')).filter(({ state }) => state === 'up').map(({ port }) => port);
        assert.deepEqual(up.sort(), CONFIG.ports.toSorted());
      },
      { seconds: 90 },
    );
  } catch (error) {
    assert.fail(`${error.message}\n${await guest.exec('journalctl --unit spbd --output cat --lines 60')}`);
  }

  await t.test('the unit runs with no root and three capabilities', async () => {
    const status = await guest.exec('cat /proc/$(systemctl show --value --property MainPID spbd)/status');
    assert.match(status, /^Uid:\t[1-9]/m);
    assert.match(status, /^CapEff:\t0*8000003000$/m);
  });

  for (const [index, kind] of KINDS.entries()) {
    const next = KINDS[(index + 1) % KINDS.length];
    await t.test(`edge over ${kind}`, () => carries(network, near(kind), far(kind)));
    await t.test(`transit between ${kind} and ${next}`, () => carries(network, far(kind), far(next)));
  }
  await t.test('a flood from a customer port reaches every host once', () => floods(network, near('igb')));
  await t.test('a flood from the backbone reaches every host once', () => floods(network, far('igb')));
  await t.test('SPBV as edge', () => carries(network, near('spbv'), spbv(SPBV_KINDS[0])));
  await t.test('SPBV as transit', () => carries(network, ...SPBV_KINDS.map(spbv)));

  await t.test('LRO is turned off at a customer port', async () => {
    assert.match(lroAtFirst, /^large-receive-offload: on/m);
    assert.match(await offloads('c-vmxnet3'), /^large-receive-offload: off/m);
  });

  await t.test('offloads that are turned on later go off again, with an event', async () => {
    const reports = async () =>
      (await guest.show('events')).filter(({ kind, port }) => kind === 'offloads' && port === 'b-igb');
    const before = (await reports()).length;
    // ethtool fails if they are off again by the time that it looks.
    await guest.exec('ethtool --offload b-igb tx on tso on || true');
    await eventually(async () => assert.ok((await reports()).length > before, 'no event'));
    assert.match(await offloads('b-igb'), /^tx-checksumming: off.*^tcp-segmentation-offload: off/ms);
    await carries(network, near('virtio_net'), far('igb'));
  });

  const ends = [near('igb'), far('virtio_net')];
  await t.test('an upgrade keeps the process and its capabilities, and loses no frame', (t) => {
    const hosts = ends.map(([name]) => network.lab.node(name));
    return upgrades(t, guest, hosts, () => carries(network, ...ends));
  });

  await t.test("the kernel's 802.3ad bond has a member on each of two bridges", () => bonds(network));

  await t.test('the bridge has no problem, and the kernel has not complained', async () => {
    assert.deepEqual((await guest.show('summary')).problems, []);
    assert.doesNotMatch(
      await guest.exec('dmesg'),
      /WARNING:|BUG:|hw csum failure|Unit Hang|transmit queue \d+ timed out/,
    );
  });

  await t.test('the journal knows the priority of each line', async () => {
    await guest.exec('ip link set b-igb down');
    const journal = (priority) => guest.exec(`journalctl --unit spbd --priority ${priority} --output cat`);
    await eventually(async () => assert.match(await journal('warning'), /^\{"level":"warn".*b-igb is down/m));
    assert.doesNotMatch(await journal('warning'), /"level":"info"/);
    assert.match(await journal('info'), /^\{"level":"info"/m);
  });

  await t.test('the old bridge runs on if its restart is forbidden or refused', () => runsOnUnrestarted(guest));

  await t.test('the unit reloads, and stops in order without ever having restarted', async () => {
    const restarts = await guest.exec('systemctl reload spbd; systemctl show --value --property NRestarts spbd');
    assert.equal(restarts, '0\n');
    assert.equal(await guest.exec('systemctl stop spbd; systemctl show --value --property Result spbd'), 'success\n');
    assert.match(await offloads('b-igb'), /^tcp-segmentation-offload: on/m);
  });

  await leavesAndReturns(t, guest, () => carries(network, ...ends));
}

test('a box', async (t) => {
  const installation = await installationDisk(scratch(t));
  for (const version of VERSIONS)
    await t.test(`Linux ${version}`, { timeout: SLOW }, (t) => onKernel(t, version, installation));
});
