import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { test } from 'node:test';
import { CORE_PROBLEMS } from '../../bridge/problems.ts';
import { PROBLEMS, PROCESS_PROBLEMS } from '../../daemon/problems.ts';
import { TOPOLOGY_PROBLEMS } from '../../lab/warnings.ts';
import { PROTOCOLS } from '../../protocols/index.ts';
import { converged } from '../support/sim.ts';

test('the manual lists every code, and no two parts declare the same one', () => {
  const page = readFileSync(new URL('../../docs/reference/problems.md', import.meta.url), 'utf8');
  const listed = [...page.matchAll(/^\| `([\w-]+)` /gm)].map(([, code]) => code);
  const declared = [CORE_PROBLEMS, PROCESS_PROBLEMS, ...PROTOCOLS.map(({ problems }) => problems ?? {})].flatMap(
    Object.keys,
  );
  assert.deepEqual(listed.sort(), [...declared, ...Object.keys(TOPOLOGY_PROBLEMS)].sort());
  assert.equal(Object.keys(PROBLEMS).length, declared.length);
});

test('a problem has its code and its port beside the text that the summary gives', () => {
  const net = converged({ links: [['a-b', { mtu: 1500 }]] });
  const [{ code, port, message }, ...others] = net.show('a', 'problems');
  assert.deepEqual([code, port, others], ['port-mtu', 'to-b', []]);
  const { problems, problemCodes } = net.show('a', 'summary');
  assert.deepEqual([problems, problemCodes], [[message], ['port-mtu']]);
  assert.equal(net.show('a', 'ports')[0].problem, message);
});

test('a jumbo customer port that appears after the backbone port is an event, once', () => {
  const net = converged({ links: ['a-b'], nodes: { a: { services: [{ isid: 1, ports: ['c1', 'c2'] }] } } });
  const node = net.node('a');
  const events = [];
  node.report = ({ kind, port, message }) =>
    kind === 'port-mtu' && events.push([port, /MTU of (\d+)/.exec(message)[1]]);
  const setMtu = (name, mtu) =>
    node.act((bridge, now) => bridge.setLink(bridge.ports.get(name), { ...bridge.ports.get(name).link, mtu }, now));
  setMtu('c1', 20_000);
  setMtu('c2', 20_000);
  assert.deepEqual(events, [['to-b', '20000']]);
  for (const name of ['c1', 'c2']) setMtu(name, 1500);
  setMtu('c2', 20_000);
  assert.equal(events.length, 2);
});
