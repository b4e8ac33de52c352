import assert from 'node:assert/strict';
import { test } from 'node:test';
import { fileURLToPath } from 'node:url';
import { customerFrame } from '../support/frames.ts';
import { deploy, eventually, links, needsRoot } from '../support/lab.ts';
import { reaches } from '../support/traffic.ts';

const GENERATOR = fileURLToPath(new URL('../bench/support/generator.ts', import.meta.url));
const BPDUS = '01:80:c2:00:00:00';
const host = (n) => ({ kind: 'host', ipv4: `192.0.2.${n}/24`, mac: `0a:00:00:00:00:0${n}` });

test('control stays alive while a customer port is flooded as fast as the machine can', needsRoot, async (t) => {
  const edge = { services: [{ isid: 1000, ports: ['host'] }] };
  const lab = await deploy(t, {
    nodes: { a: edge, b: {}, c: edge, h1: host(1), h2: host(2) },
    links: links('a:east b:west', 'b:east c:west', 'a:host h1:eth0', 'c:host h2:eth0'),
  });
  const [a, h1] = [lab.node('a'), lab.node('h1')];
  await reaches(h1, '192.0.2.2');
  // The kernel datapath takes the first, and always leaves the others to the daemon, which can keep up with one alone.
  const floods = ['0a:00:00:00:00:02', BPDUS, BPDUS].map((to) => {
    const frame = customerFrame({ from: '0a:00:00:00:00:01', to, text: '' }).toString('hex');
    // Linux shares the processor out by session, and each daemon has its own.
    return h1.start('setsid', process.execPath, '--import', 'tsx', GENERATOR, 'eth0', '60', frame);
  });
  for (const flood of floods) await flood.says(/sending/);
  await eventually(async () => assert.ok((await a.drops('receive-overflow')) > 0, 'the flood is no overload'));
  const age = async (bridge) => Math.min(...(await bridge.show('neighbors')).map((row) => row.since));
  const before = await age(a);
  // Two holding times, as the bridges themselves count them.
  for (const bridge of lab.bridges)
    await eventually(async () => assert.ok((await age(bridge)) > before + 6, bridge.name));
  for (const flood of floods) await flood.stop();
  for (const bridge of lab.bridges) {
    assert.ok(!(await bridge.show('events')).some(({ kind }) => kind === 'adjacency-down'), bridge.name);
  }
  await reaches(h1, '192.0.2.2');
});
