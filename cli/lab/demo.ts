/** `spbd lab demo`: builds a mesh, pings across it, cuts the path, and shows what happened. */
import { counted } from '../../codec/text.ts';
import { endpointText, linkText } from '../../lab/ends.ts';
import { converge } from '../../lab/netns/convergence.ts';
import { deploy } from '../../lab/netns/deploy.ts';
import type { Lab } from '../../lab/netns/lab.ts';
import { outage, PING_INTERVAL_MS, Pinger, walkPath } from '../../lab/netns/measure.ts';
import type { LabLink } from '../../lab/netns/registry.ts';
import { parseTopology, type LinkEnd } from '../../lab/topology.ts';
import { paint, showProgress } from './terminal.ts';

const VID = 100;
const ISID = 1000;
const TARGET = '192.0.2.2';
const PATIENCE_SECONDS = 30;

const MESH = {
  defaults: { vlans: [{ vid: VID }] },
  nodes: {
    a: { services: [{ isid: ISID, ports: ['eth0'] }] },
    b: {},
    c: {},
    d: {},
    e: {},
    f: { services: [{ isid: ISID, ports: ['eth0'] }] },
    h1: { kind: 'host', ipv4: '192.0.2.1/24' },
    h2: { kind: 'host', ipv4: `${TARGET}/24` },
  },
  links: [
    ['h1:eth0', 'a:eth0'],
    ['a:eth1', 'b:eth1'],
    ['b:eth2', 'c:eth1'],
    ['a:eth2', 'd:eth1'],
    ['b:eth3', 'e:eth1'],
    ['c:eth2', 'f:eth1'],
    ['d:eth2', 'e:eth2'],
    ['e:eth3', 'f:eth2'],
    ['f:eth0', 'h2:eth0'],
  ].map((endpoints) => ({ endpoints })),
};

const say = (text = ''): void => console.log(text && `   ${text}`);
const heading = (text: string): void => console.log(`\n${paint('bold', text)}`);

export async function demo(signal: AbortSignal): Promise<void> {
  console.log(paint('bold', 'Shortest Path Bridging on this machine'));
  console.log(`Six bridges, each a real spbd in its own network namespace, and two hosts on service ${ISID}.`);

  heading('1. Build the network');
  const topology = parseTopology({ name: `demo-${process.pid}`, topology: MESH });
  const lab = await deploy(topology, { patienceSeconds: PATIENCE_SECONDS, signal, progress: showProgress('   ') });
  try {
    const pinger = new Pinger(lab, 'h1', TARGET);
    await tour(lab, pinger, signal).finally(() => pinger.stop());
  } finally {
    heading('Clean up');
    const progress = showProgress('   ');
    await lab.destroy();
    progress.done('Removed every daemon, link and namespace');
  }
  console.log(
    `\nTo keep a network of your own running: ${paint('cyan', 'spbd lab deploy TOPOLOGY')} (see docs/tools/lab.md)`,
  );
}

async function tour(lab: Lab, pinger: Pinger, signal: AbortSignal): Promise<void> {
  heading('2. Ping from h1 to h2');
  const replies = await pinger.next(200, signal);
  const median = replies.map((reply) => reply.roundTripMs).sort((a, b) => a - b)[replies.length / 2];
  say(`${replies.length} replies of 1500 bytes, ${outage(replies).lost} lost, median round trip ${median} ms`);

  heading("3. Follow the path through the bridges' forwarding tables");
  const path = await walkPath(lab, 'a', 'f', VID);
  showPath(lab, path);

  const cut = lab.link(endpointText(path[1]));
  heading(`4. Cut ${linkText(cut)}, with a ping every ${PING_INTERVAL_MS} ms`);
  const lastBefore = pinger.replies.length - 1;
  await lab.setLink(cut, 'down');
  await pinger.next(100, signal);
  await converge(lab, { patienceSeconds: PATIENCE_SECONDS, signal });
  const { silenceMs, lost } = outage(pinger.replies.slice(lastBefore));
  showPath(lab, await walkPath(lab, 'a', 'f', VID), cut);
  const figure = paint('bold', `${silenceMs.toFixed(0)} ms`);
  say(`Outage: ${figure}, the longest silence between two replies; ${counted(lost, 'ping')} lost`);
}

/** Draws the mesh with the path in heavy lines. */
function showPath(lab: Lab, path: readonly LinkEnd[], cut?: LabLink): void {
  const used = path.map((hop) => lab.link(endpointText(hop)));
  const line = (from: string, to: string, idle: string, heavy: string, broken: string): string => {
    const link = lab.link(from, to);
    if (link === cut) return paint('red', broken);
    return used.includes(link) ? paint('green', heavy) : paint('dim', idle);
  };
  const across = (from: string, to: string): string => line(from, to, '┄┄┄┄┄┄┄', '━━━━━━━', '┄┄ ✕ ┄┄');
  const down = (from: string, to: string): string => line(from, to, '┆', '┃', '✕');
  const access = paint('green', '━━━');
  say();
  say(`h1 ${access} a ${across('a', 'b')} b ${across('b', 'c')} c`);
  say(`       ${down('a', 'd')}         ${down('b', 'e')}         ${down('c', 'f')}`);
  say(`       d ${across('d', 'e')} e ${across('e', 'f')} f ${access} h2`);
  say();
  say(`${cut ? 'New path' : 'Path'}: ${['h1', ...path.map((hop) => hop.node), 'f', 'h2'].join(' → ')}`);
}
