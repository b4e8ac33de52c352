/**
 * A process that holds one real bridge, on the real clock, at the core of a large network whose other bridges exist
 * only as the frames that they would send. Arguments: a shape and a size. It prints its figures as JSON.
 */
import assert from 'node:assert/strict';
import { monitorEventLoopDelay } from 'node:perf_hooks';
import { setImmediate, setTimeout } from 'node:timers/promises';
import { Bridge } from '../../../bridge/bridge.ts';
import { Frame } from '../../../codec/frame.ts';
import { encodePdu, IsisAddress, lspIdOf, makeLsp, wrapIsis } from '../../../codec/isis/index.ts';
import { checkDocument } from '../../../daemon/config/overlay.ts';
import { Alarm } from '../../../daemon/runtime/alarm.ts';
import { compareEntries } from '../../../forwarding/fdb-entry.ts';
import { PROTOCOLS } from '../../../protocols/index.ts';
import { spb } from '../../../protocols/spb/index.ts';
import { FragmentLayout } from '../../../protocols/spb/isis/fragments.ts';
import { makeHello } from '../../../protocols/spb/isis/hello.ts';
import { entriesOf } from '../../../protocols/spb/paths/computer.ts';
import { join, portOf, VLANS } from '../../forwarding/paths-networks.ts';
import { fabric } from './fabrics.ts';

/** As many frames as the daemon reads at once. */
const BATCH = 64;
const now = () => performance.now();

const { network, core } = fabric(process.argv[2], Number(process.argv[3]));
const others = [...network.values()].filter((each) => each !== core);
const config = {
  ...checkDocument({
    vlans: VLANS.map(({ vid }, index) => ({ vid, ect: index + 1 })),
    ports: core.links.map(({ localId, metric }) => ({ interface: portOf(localId), metric })),
  }),
  name: 'core',
  systemId: core.systemId,
};
const ignore = () => {};
const host = { send: ignore, sendControl: ignore, report: ignore, random: Math.random, stopwatch: now };
const bridge = new Bridge(PROTOCOLS, config, host, now());
const alarm = new Alarm(() => act(() => bridge.handleTimeout(now())));

function act(call: () => void): void {
  call();
  alarm.ringBy(bridge.wakeAt, now());
}

function deliver(localId: number, pdu: Buffer): void {
  const frame = Frame.of(wrapIsis(pdu, IsisAddress.allSystems, '06:00:00:00:00:01').view());
  act(() => bridge.receive(bridge.ports.get(portOf(localId)), frame, now()));
}

function greet(): void {
  for (const { neighbor, localId, remoteId } of core.links) {
    const helloParameters = {
      ...bridge.protocols.of(spb).helloParameters(),
      config: { ...config, systemId: neighbor },
    };
    const heard = { neighborSystemId: core.systemId, neighborCircuitId: localId };
    const threeWay = { state: 'initializing', circuitId: remoteId, ...heard } as const;
    deliver(localId, encodePdu(makeHello(helloParameters, config.ports[0], threeWay)));
  }
}

let sequence = 0;

function lspsOf(advert): Buffer[] {
  const vlans = VLANS.map((vlan) => ({ ...vlan, mode: 'spbm', inUse: true }));
  return new FragmentLayout().layOut({ ...advert, vlans, area: config.area, routers: [] }).map((tlvs, fragment) => {
    const lspId = lspIdOf(advert.systemId, fragment);
    return makeLsp({ level: 1, lspId, sequence: ++sequence, lifetime: 1200, overload: false, tlvs }).bytes;
  });
}

/** From the first LSP until the last row is in the FDB. */
async function absorb(lsps: Buffer[]): Promise<number> {
  const start = now();
  for (const [index, lsp] of lsps.entries()) {
    deliver(1, lsp);
    if (index % BATCH === BATCH - 1) await setImmediate();
  }
  do await setTimeout(1);
  while (!bridge.protocols.of(spb).role.settled);
  return now() - start;
}

const everything = others.flatMap(lspsOf);
const member = others.at(-1);
join(member, VLANS[0].vid, 1000);
const serviceChange = lspsOf(member);
const loser = others.findLast(({ links }) => links.every(({ neighbor }) => neighbor !== core.systemId));
loser.links.pop();
const linkChange = lspsOf(loser);

for (const port of bridge.ports.values()) {
  act(() => bridge.setLink(port, { up: true, mtu: 1600, mac: '06:00:00:00:00:02' }, now()));
}
greet();
const hellos = setInterval(greet, config.isis.helloInterval);
while (bridge.protocols.of(spb).isis.originator.pending) await setTimeout(1);

const delay = monitorEventLoopDelay({ resolution: 1 });
delay.enable();
await setTimeout(5);
const cold = await absorb(everything);
const service = await absorb(serviceChange);
const link = await absorb(linkChange);
delay.disable();
const megabytes = (process.resourceUsage().maxRSS * 1024) / 1e6;
clearInterval(hellos);
alarm.cancel();

const rows = bridge.forwarder.fdb.entries().sort(compareEntries);
assert.deepEqual(rows, entriesOf(network, core.systemId, VLANS, portOf));
console.log(JSON.stringify({ rows: rows.length, cold, service, link, stall: delay.max / 1e6, megabytes }));
