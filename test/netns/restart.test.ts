import assert from 'node:assert/strict';
import { cpSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import Database from 'better-sqlite3';
import { ROOT } from '../package/support.ts';
import { run, spbd } from '../support/cli.ts';
import { succeeded } from '../support/lab.ts';
import { line } from '../support/line.ts';
import { needsRoot, Rig, until } from '../support/rig.ts';

/** A copy of the built package, which a test may upgrade or damage. */
function install(directory) {
  for (const part of ['bin', 'dist', 'package.json', 'forwarding/kernel/datapath.o'])
    cpSync(join(ROOT, part), join(directory, part), { recursive: true });
  symlinkSync(join(ROOT, 'node_modules'), join(directory, 'node_modules'));
  return { launcher: join(directory, 'bin/spbd.js'), object: join(directory, 'forwarding/kernel/datapath.o') };
}

const OFFER_HOLDS_MS = 3000;

const restart = (daemon) => spbd('restart', '--state-dir', daemon.stateDir);
const settled = (daemon) => until(async () => (await daemon.show('summary')).settled);
const lastEvent = async (daemon) => (await daemon.show('events')).at(-1).id;
const kindsSince = async (daemon, last) =>
  (await daemon.show('events')).filter(({ id }) => id > last).map(({ kind }) => kind);

/** Each is the kernel's digest of a program's instructions. */
const programTags = ({ child }) =>
  run('grep', ['-rhs', 'prog_tag', `/proc/${child.pid}/fdinfo`]).then(({ stdout }) => stdout.split('\n').sort());

async function replacing(file, contents, action) {
  const original = readFileSync(file);
  writeFileSync(file, contents);
  try {
    await action();
  } finally {
    writeFileSync(file, original);
  }
}

/** By customer port. SPBV and Fastpath's trees cannot share a bridge, so a reload puts the one in place of the other. */
const MODES = [
  { one: 'spbv', two: 'static', three: 'fastpath' },
  { one: 'fastpath-trees', two: 'static', three: 'fastpath' },
];
const SYSTEM_IDS = { a: '02:00:00:00:00:01', b: '02:00:00:00:00:02', c: '02:00:00:00:00:03' };
const STATIC_WAYS = { a: { c: 'east' }, b: { a: 'west', c: 'east' }, c: { a: 'west' } };

function keysFor(modes, name) {
  const rows = Object.entries(STATIC_WAYS[name]).map(([far, out]) => ({ address: SYSTEM_IDS[far], out }));
  const vlans = Object.values(modes).map((mode, at) => ({ vid: 100 + at, mode, ...(mode === 'static' && { rows }) }));
  const services = Object.keys(modes).map((port, at) => ({
    vid: 100 + at,
    ports: [port],
    ...(modes[port] === 'static' && { isid: 1000, peer: SYSTEM_IDS[name === 'a' ? 'c' : 'a'] }),
  }));
  return { datapath: 'kernel', 'system-id': SYSTEM_IDS[name], vlans, services: name === 'b' ? [] : services };
}

/** As on a crowded machine: the trial takes a second more, and the successor longer than the shortest lease. */
const SLOWNESS = `
if (process.env.SPBD_HANDOVER_FD || process.argv.includes('--trial-after'))
  Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, process.env.SPBD_HANDOVER_FD ? 15_000 : 1000);
`;

async function otherModesLoseNothing(rig) {
  const { launcher } = install(join(rig.directory, 'other-modes'));
  const { a, b, c, flows, during } = await line(rig, (name) => keysFor(MODES[0], name), {
    flowing: Object.keys(MODES[0]),
    launcher,
  });
  const slowLauncher = readFileSync(launcher, 'utf8').replace('\n', SLOWNESS);
  for (const modes of MODES) {
    for (const daemon of modes === MODES[0] ? [] : [a, b, c]) {
      daemon.rewrite({ ...daemon.config, ...keysFor(modes, daemon.name) });
      await daemon.call('POST', 'reload');
    }
    for (const daemon of [a, b, c]) await settled(daemon);
    await flows();
    const { byPort } = await during(async () => {
      for (const daemon of [a, b]) {
        const restarting = async () => succeeded(await restart(daemon));
        await (daemon === b && modes === MODES[0] ? replacing(launcher, slowLauncher, restarting) : restarting());
        await settled(daemon);
      }
    });
    // An echo that went by way of the daemon would be overtaken, which counts as a silence.
    const harmed = Object.entries(byPort).filter(([, flow]) => flow.lost + flow.duplicates + flow.silenceMs > 0);
    assert.deepEqual(
      harmed.map(([port, flow]) => [modes[port], flow]),
      [],
    );
  }
}

test('a restart in place', { ...needsRoot, concurrency: true }, async (t) => {
  const rig = new Rig();
  t.after(() => rig.close());
  const { launcher, object } = install(join(rig.directory, 'installed'));
  const keys = (name) => ({ datapath: 'auto', role: name === 'c' ? 's2is' : 'full' });
  const { a, b, c, near, flows, during } = await line(rig, keys, { launcher });
  const takesSuperframes = async (daemon) =>
    (await daemon.show('ports')).every(({ kind, superframes }) => kind !== 'backbone' || superframes);
  for (const daemon of [a, b, c]) await until(() => takesSuperframes(daemon));

  async function losesNothing(daemon) {
    const all = [a, b, c];
    const marks = await Promise.all(all.map(lastEvent));
    let took;
    const { lost, duplicates } = await during(async () => {
      const began = performance.now();
      assert.match(succeeded(await restart(daemon)), /^Restarted, version .* on the kernel datapath/);
      took = performance.now() - began;
      await settled(daemon);
    });
    assert.deepEqual({ lost, duplicates }, { lost: 0, duplicates: 0 });
    assert.ok(daemon.alive, 'the process has ended');
    const kinds = await Promise.all(all.map((each, index) => kindsSince(each, marks[index])));
    assert.ok(kinds[all.indexOf(daemon)].includes('taken-over'), kinds.join(' | '));
    assert.doesNotMatch(kinds.join(' | '), /adjacency-down|offloads|unfenced|internal-error/);
    // On a busy machine the neighbors may outlast the offer, and then send segments until it is renewed.
    const keeping = took < OFFER_HOLDS_MS ? kinds : [kinds[all.indexOf(daemon)]];
    assert.doesNotMatch(keeping.join(' | '), /superframes/);
    for (const each of all) await until(() => takesSuperframes(each));
  }

  await t.test('loses no frame at an edge', () => losesNothing(a));
  await t.test('loses no frame in transit', () => losesNothing(b));

  await t.test('loses no frame at an S2IS whose BPF object has changed', async () => {
    const before = await programTags(c);
    // A flood bucket now holds a nanosecond more.
    const bytes = readFileSync(object);
    const second = Buffer.from(Uint32Array.of(1_000_000_000).buffer);
    bytes.writeUInt32LE(1_000_000_001, bytes.indexOf(second));
    await replacing(object, bytes, () => losesNothing(c));
    assert.notDeepEqual(await programTags(c), before);
  });

  async function isRefused(why) {
    const mark = await lastEvent(a);
    const { status, stderr } = await restart(a);
    assert.notEqual(status, 0);
    assert.match(stderr, /runs on as it was/);
    assert.match(stderr, why);
    assert.ok(!(await kindsSince(a, mark)).includes('started'), 'it has started again');
  }
  const withKeys = (more, why) => replacing(a.file, JSON.stringify({ ...a.config, ...more }), () => isRefused(why));

  await t.test('is refused, with the cause, and the bridge runs on', async () => {
    await withKeys({ prots: [] }, /prots/);
    await withKeys({ 'system-id': '02:00:00:00:00:99' }, /system-id has changed/);
    await replacing(object, 'no object', () => isRefused(/cannot use the kernel datapath/));
    await replacing(launcher, 'process.exit(3)', () => isRefused(/ended \(3\)/));
    await replacing(launcher, '', () => isRefused(/ended \(0\)/));
    const database = new Database(join(a.stateDir, 'state.db'));
    const version = database.pragma('user_version', { simple: true });
    database.pragma('user_version = 1000');
    await isRefused(/a newer spbd wrote it/);
    database.pragma(`user_version = ${version}`);
    database.close();
    await flows();
  });

  await t.test('changes the datapath, and keeps what the API changed', async () => {
    await a.call('POST', 'services', { isid: 2000 });
    for (const datapath of ['userspace', 'kernel']) {
      a.rewrite({ ...a.config, datapath });
      assert.equal((await a.call('POST', 'restart')).datapath, datapath);
      await flows();
    }
    assert.match(JSON.stringify((await a.show('config')).services), /"isid":2000/);
  });

  await t.test('lets go of a port that has left the file, and of the others on SIGTERM', async () => {
    const links = () => c.namespace.exec(['ip', '-details', 'link']);
    c.rewrite({ ...c.config, services: [{ isid: 1000 }] });
    await c.call('POST', 'restart');
    assert.match(await c.namespace.exec(['ip', 'link', 'show', 'host']), /state DOWN/);
    c.rewrite({ ...c.config, services: [{ isid: 1000, ports: ['host'] }] });
    await c.call('POST', 'restart');
    await flows();
    await until(async () => !/promiscuity 2/.test(await links()));
    assert.equal(await c.kill('SIGTERM'), 0);
    assert.doesNotMatch(await links(), /spbd|promiscuity 1/);
    await c.start();
    await flows();
  });

  const leaseEnds = t.test(
    'whose successor dies forwards until the lease ends, and keeps the customer from the host',
    async () => {
      await a.namespace.ip('address add 192.0.2.9/24 dev host');
      const source = readFileSync(launcher, 'utf8').replace(
        '\n',
        '\nif (process.env.SPBD_HANDOVER_FD) process.exit(1);\n',
      );
      await replacing(launcher, source, () => assert.rejects(a.call('POST', 'restart'), /No answer/));
      assert.equal(await a.child.ended, 1);
      const answers = (address) => near.exec(['ping', '-c1', '-w1', address]).then(Boolean, () => false);
      assert.equal(await answers('192.0.2.2'), true);
      assert.equal(await answers('192.0.2.9'), false);
      const sent = () => b.namespace.framesReceived('west');
      await until(async () => {
        const before = sent();
        return !(await answers('192.0.2.2')) && sent() === before;
      }, 70_000);
      assert.equal(await answers('192.0.2.9'), false);
    },
  );

  // Meanwhile, since that one mostly waits.
  await t.test('loses no frame in the other modes, also if it is slow', () => otherModesLoseNothing(rig));
  await leaseEnds;
});
