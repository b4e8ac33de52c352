/** A line of three bridges with continuity checks, and the kinds of work that must not trip them. */
import assert from 'node:assert/strict';
import { once } from 'node:events';
import { fileURLToPath } from 'node:url';
import { flood } from '../bench/support/traffic.ts';
import { line } from './line.ts';
import { until } from './rig.ts';

const LONG_COMPUTATION = fileURLToPath(new URL('long-computation.js', import.meta.url));
const [NEAR, FAR] = ['0a:00:00:00:00:01', '0a:00:00:00:00:02'];
const ALL_ISS = '09:00:2b:00:00:05';
const SYSTEM_IDS = { a: '02:00:00:00:00:01', b: '02:00:00:00:00:02', c: '02:00:00:00:00:03' };

const frame = (...parts) => parts.join('').replaceAll(':', '').padEnd(120, '0');

/** A flood lasts for `seconds`, and a reload adds or removes as many `services`. */
export async function checkedLine(rig, keys, { seconds, services }) {
  const own = (name) => ({ 'system-id': SYSTEM_IDS[name], vlans: [{ vid: 4051 }], ...keys });
  const { a, b, c, near, far, flows } = await line(rig, own, { imports: [LONG_COMPUTATION] });
  await near.ip(`link set dev eth0 address ${NEAR}`);
  await far.ip(`link set dev eth0 address ${FAR}`, 'neighbor flush all');
  await near.ip('neighbor flush all');
  await rig.cable(near, 'trunk', a.namespace, 'trunk');
  await near.ip('link set dev trunk up');
  await flows();
  const rows = async () => (await Promise.all([a, b, c].map((daemon) => daemon.show('continuity')))).flat();
  const allUp = () => until(async () => (await rows()).every(({ state }) => state === 'up'), 120_000);
  await allUp();

  /** `witness` is a namespace and a port that the flood must reach. */
  const flooding =
    (from, port, bytes, [witness, end]) =>
    async () => {
      const before = witness.framesReceived(end);
      const generator = await flood(from, bytes, seconds, port);
      assert.equal(await generator.ended, 0, generator.log);
      const count = witness.framesReceived(end) - before;
      assert.ok(count > 1000 * seconds, `${count} frames are no flood`);
    };
  const fromCustomer = (to) => flooding(near, 'eth0', frame(to, NEAR, '88b6'), [far, 'eth0']);
  const onBackbone = (...parts) => flooding(a.namespace, 'east', frame(...parts), [b.namespace, 'west']);

  const ordeals = {
    'unicast flood': fromCustomer(FAR),
    'broadcast flood': fromCustomer('ff:ff:ff:ff:ff:ff'),
    'backbone flood, data': onBackbone(SYSTEM_IDS.c, SYSTEM_IDS.a, '88a80fd3', '88e7000003e8', FAR, NEAR, '88b6'),
    'backbone flood, control': onBackbone(ALL_ISS, NEAR, '002efefe0383'),
    async reload() {
      const { config } = a;
      const more = Array.from({ length: services }, (_, at) => ({
        isid: 2000 + at,
        ports: [{ interface: 'trunk', vlan: 1 + at }],
      }));
      for (const added of [more, []]) {
        a.rewrite({ ...config, services: [...config.services, ...added] });
        await a.call('POST', 'reload');
        for (const daemon of [a, b, c]) await until(async () => (await daemon.show('summary')).settled);
      }
    },
    async 'long computation'() {
      b.child.kill('SIGURG');
      await once(b.child.stdout, 'data', { signal: AbortSignal.timeout(60_000) });
    },
  };

  /** Runs `action`, and gives the number of alarms that it raised. */
  async function alarmsAmid(action) {
    const failures = async () => (await rows()).reduce((sum, row) => sum + row.failures, 0);
    const before = await failures();
    await action();
    // A report that was made since tells of all that came before.
    const sent = (await rows()).map((row) => row.sent);
    await until(async () => (await rows()).every((row, at) => row.sent > sent[at]));
    await allUp();
    return (await failures()) - before;
  }
  return { a, b, c, ordeals, alarmsAmid };
}
