/** The limits of the link-state database. The neighbor is played by the test, and answers CSNPs as a bridge would. */
import assert from 'node:assert/strict';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { fileURLToPath } from 'node:url';
import {
  encodePdu,
  IsisAddress,
  LspEntries,
  lspIdOf,
  makeLsp,
  snpEntries,
  ThreeWay,
  wrapIsis,
} from '../../codec/isis/index.ts';
import { Departures } from '../../protocols/spb/migration/departures.ts';
import { run, scratch } from '../support/cli.ts';
import { befriend, purgeOf } from '../support/crowd.ts';
import { deploy, eventually, needsRoot } from '../support/lab.ts';
import { puppet } from '../support/puppet.ts';
import { converged } from '../support/sim.ts';
import { peer } from '../support/traffic.ts';

const STRANGER = '02:00:00:00:00:99';
const many = (count, make) => Array.from({ length: count }, (_, index) => make(index));
const stranger = (n, tlvs = [], sequence = 1) =>
  makeLsp({ level: 1, lspId: lspIdOf(STRANGER, n & 255, n >> 8), sequence, lifetime: 1200, tlvs });
const filler = (type, count) => many(count, () => ({ type, value: Buffer.alloc(254, 0xff) }));

for (const [limit, tlvs, room] of [
  // Our own LSP takes one place, and less than one of the others' lengths.
  ['32,768 LSPs', [], 32_767],
  ['8 MiB', filler(213, 5), Math.floor((8 << 20) / (27 + 5 * 256))],
  ['2 MiB of services', filler(144, 5), Math.floor((2 << 20) / (5 * 254))],
]) {
  test(`past ${limit} a bridge is overloaded and says so, for just as long as an LSP is missing`, () => {
    // The neighbor repeats one hello, so it must not offer to agree on topologies.
    const play = puppet({ nodes: { b: { agreement: 'off' } }, defaults: { isis: { 'csnp-interval': 1000 } } });
    const { net, seen } = play;
    befriend(play);
    const offer = (lsps) => lsps.forEach((lsp) => net.injectPdu('a', 'to-b', lsp));
    const { database } = net.node('a').spb.isis.update;
    const announcesOverload = () => seen.findLast((pdu) => pdu.type === 'lsp' && pdu.from === 'a').overload;
    const lsps = many(room + 1, (n) => stranger(n, tlvs));
    const last = lsps.at(-1);
    /** Offers the last LSP again whenever a CSNP leaves it out. */
    function pass(seconds) {
      for (let second = 0; second < seconds; second++) {
        const from = seen.length;
        net.advance(1000);
        const csnp = seen.slice(from).find((pdu) => pdu.firstLspId <= last.lspId && last.lspId <= pdu.lastLspId);
        if (csnp && !snpEntries(csnp).some(({ lspId }) => lspId === last.lspId)) offer([last]);
      }
    }

    offer(lsps.slice(0, room));
    net.advance(1000);
    assert.deepEqual([database.size, announcesOverload()], [room + 1, false]);

    offer([last]);
    pass(70);
    assert.deepEqual([database.size, announcesOverload()], [room + 1, true]);
    assert.match(net.show('a', 'summary').problems.join(), /database has reached a limit.*overload bit/);

    offer([stranger(0, tlvs, 2), ...lsps.slice(1, 4).map(purgeOf)]);
    assert.equal(database.get(lsps[0].lspId).sequence, 2, 'what it holds is still refreshed');
    pass(150);
    assert.equal(database.get(last.lspId).sequence, 1);
    assert.deepEqual([announcesOverload(), net.show('a', 'summary').problems], [false, []]);
    assert.deepEqual(
      net.node('a').events.flatMap(({ kind }) => (kind.startsWith('database') ? kind : [])),
      ['database-full', 'database-recovered'],
    );
  });
}

test('purges of fragments that we are said to have issued count against the limit', () => {
  const play = puppet();
  befriend(play);
  const { systemId } = play.net.node('a').config;
  for (let pseudonode = 1; pseudonode < 140; pseudonode++) {
    const entries = many(256, (n) => ({
      lspId: lspIdOf(systemId, n, pseudonode),
      sequence: 1,
      lifetime: 9,
      checksum: 1,
    }));
    play.net.injectPdu('a', 'to-b', {
      type: 'psnp',
      level: 1,
      systemId: STRANGER,
      tlvs: LspEntries.split({ entries }),
    });
  }
  assert.equal(play.net.node('a').spb.isis.update.database.size, 32_768);
});

test('traffic goes round a bridge whose database is full, and returns', () => {
  const links = ['a-b', 'b-c', ['a-c', { metric: 100 }]];
  const net = converged({ links, services: { 1000: ['a', 'c'] } });
  // Only b is to hold them.
  for (const other of 'ac') net.watch(net.link('b', other), (pdu) => !pdu.lspId?.startsWith('0200.0000.0099'));
  const lsps = many(1700, (n) => stranger(n, filler(144, 5)));
  for (const lsp of lsps) net.injectPdu('b', 'to-a', lsp);
  net.advance(1000);
  assert.deepEqual(net.unicast(1000, 'a', 'c').pathTo('c'), ['a', 'c']);
  for (const lsp of lsps) net.injectPdu('b', 'to-a', purgeOf(lsp));
  net.advance(61_000);
  assert.deepEqual(net.unicast(1000, 'a', 'c').pathTo('c'), ['a', 'b', 'c']);
});

test('bridges that come and go cannot pile up their services in memory', () => {
  const departures = new Departures();
  const services = Array(100_000);
  const gone = many(5, (n) => departures.follow(new Map([[`bridge ${n}`, { services }]]), n));
  assert.deepEqual([...gone.at(-1).keys()], ['bridge 2', 'bridge 3']);
});

test('with a heap of 512 MB, a bridge survives more services than it has room for, all of them its own', async () => {
  const script = fileURLToPath(new URL('../support/fill-database.ts', import.meta.url));
  const flags = ['--max-old-space-size=512', '--expose-gc', '--import', 'tsx'];
  const { status, stdout, stderr } = await run(process.execPath, [...flags, script, '600', '1000'], {
    timeout: 240_000,
  });
  assert.equal(status, 0, stderr);
  const { overload, rows } = JSON.parse(stdout);
  assert.ok(overload && rows > 450_000, stdout);
});

test('a real daemon whose database is full says so, and keeps its neighbor', needsRoot, async (t) => {
  // The neighbor's hello bears the MCID of another region, which this port is to ignore.
  const a = { region: { name: 'elsewhere' }, ports: [{ interface: 'eth1', mcid: false }] };
  const lab = await deploy(t, {
    nodes: { a, h: { kind: 'host' } },
    links: [{ endpoints: ['a:eth1', 'h:eth0'], mtu: 1526 }],
  });
  const { hello, replace, heard } = puppet();
  const greeting = { ...hello, systemId: STRANGER, holdingTime: 600, tlvs: replace(ThreeWay, heard) };
  const pdus = [greeting, ...many(1700, (n) => stranger(n, filler(144, 5)))];
  const file = join(scratch(t), 'frames');
  const hex = (pdu) => wrapIsis(encodePdu(pdu), IsisAddress.allSystems, STRANGER).view().toString('hex');
  writeFileSync(file, pdus.map(hex).join('\n'));
  await eventually(async () => {
    await lab.node('h').exec(...peer('sendFrames', { port: 'eth0', file }));
    const { overload, lsps, neighbors, problems } = await lab.node('a').show('summary');
    assert.deepEqual({ overload, lsps, neighbors }, { overload: true, lsps: 1652, neighbors: 1 });
    assert.match(problems.join(), /database has reached a limit/);
  });
});
