import assert from 'node:assert/strict';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { fileURLToPath } from 'node:url';
import { eventually } from '../support/eventually.ts';
import { customerFrame } from '../support/frames.ts';
import { needsRoot, Rig, until } from '../support/rig.ts';

const GENERATOR = fileURLToPath(new URL('../bench/support/generator.ts', import.meta.url));
const STATIONS = fileURLToPath(new URL('../support/stations.js', import.meta.url));
const [STORM, QUIET] = [1000, 2000];
const SINKS = Array.from({ length: 8 }, (_, index) => `sink${index}`);
/** More frames than a socket holds. Once they have crossed, the storm is past its onset. */
const SETTLED = 15_000;

const CASES = {
  'customer ports of their own': { trunk: false, sinksAt: 'a' },
  'one trunk port': { trunk: true, sinksAt: 'a' },
  'one backbone port': { trunk: false, sinksAt: 'b' },
};

/** Broadcasts from more addresses than the service may learn, so that most of them are new for ever. */
function stormFile(rig, trunk) {
  const frames = Array.from({ length: 250 }, (_, index) => {
    const from = `0a:02:00:00:00:${index.toString(16).padStart(2, '0')}`;
    return customerFrame({ from, tags: trunk ? [{ vid: 100 + index }] : [], text: '' }).subarray(0, 60);
  });
  const file = join(rig.directory, 'storm');
  writeFileSync(file, Buffer.concat(frames));
  return file;
}

async function network(rig, datapath, { trunk, sinksAt }) {
  const [a, b, hosts] = [await rig.namespace(), await rig.namespace(), await rig.namespace()];
  await rig.cable(a, 'link', b, 'link', 1600);
  const cables = [[a, 'storm'], [a, 'quiet'], [b, 'heard'], ...SINKS.map((sink) => [{ a, b }[sinksAt], sink])];
  for (const [bridge, name] of cables) {
    await rig.cable(bridge, name, hosts, name);
    await hosts.ip(`link set dev ${name} up`);
  }
  const start = (namespace, name, storm, quiet) => {
    const services = [
      { isid: STORM, 'mac-limit': 50, ports: name === sinksAt ? [...storm, ...SINKS] : storm },
      { isid: QUIET, ports: [quiet] },
    ];
    return namespace.spbd({ name, datapath, ports: ['link'], services: services.filter(({ ports }) => ports.length) });
  };
  const near = trunk
    ? start(a, 'a', [{ interface: 'storm', vlan: '100-400' }], { interface: 'storm', vlan: 1 })
    : start(a, 'a', ['storm'], 'quiet');
  return { hosts, near, far: start(b, 'b', [], 'heard') };
}

for (const datapath of ['userspace', 'kernel']) {
  for (const [where, shape] of Object.entries(CASES)) {
    test(`a storm costs another service nothing on ${where}, on the ${datapath} datapath`, needsRoot, async (t) => {
      const rig = new Rig();
      t.after(() => rig.close());
      const { hosts, near, far } = await network(rig, datapath, shape);
      const sendQuietly = (count) =>
        hosts.exec([
          process.execPath,
          STATIONS,
          ...(shape.trunk ? ['storm', count, '100', '1'] : ['quiet', count, '100']),
        ]);
      const learned = async () => (await far.show('macs')).filter(({ isid }) => isid === QUIET).length;
      await until(async () => (await sendQuietly('1'), (await learned()) === 1));

      const storm = hosts.start([
        process.execPath,
        '--import',
        'tsx',
        GENERATOR,
        'storm',
        '60',
        `@${stormFile(rig, shape.trunk)}`,
      ]);
      const crowded = shape.sinksAt === 'a' ? near : far;
      if (datapath === 'userspace')
        await until(async () => (await crowded.show('drops')).some(({ reason }) => reason === 'receive-overflow'));
      const crossed = hosts.framesReceived(SINKS[0]);
      await until(() => hosts.framesReceived(SINKS[0]) > crossed + SETTLED);

      const heard = hosts.framesReceived('heard');
      await sendQuietly('100');
      assert.equal(storm.exitCode, null, 'the storm ended early');
      storm.kill();
      await eventually(async () => assert.equal(await learned(), 100));
      await eventually(() => assert.ok(hosts.framesReceived('heard') >= heard + 100));
    });
  }
}
