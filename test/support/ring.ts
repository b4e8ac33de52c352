/**
 * Six switches in a ring, with a host on two of them, and numbered flows between the hosts.
 *
 *   near - 0 - 1 - 2 - far       Each switch's port `next` leads to the port `previous` of the one after it.
 *          |       |
 *          5 - 4 - 3
 */
import { createInterface } from 'node:readline';
import { fileURLToPath } from 'node:url';
import { type Rig, until } from './rig.ts';

const ECHOES = fileURLToPath(new URL('echoes.js', import.meta.url));
const SIZE = 6;
const TRUNK_MTU = 1600;
/** FRR takes half a minute to announce its first links. */
const PATIENCE = 120_000;
const PROBES = 20;

/** The hosts' addresses, by their switch. They share a /24, but not a /25, so that routers can stand between them. */
export const HOSTS = { 0: '192.0.2.1', 2: '192.0.2.129' };

/** A link is named after the switch before it. The flow crosses this one, between switches 1 and 2. */
export const ON_PATH = 1;
/** The flow avoids these, though the first and the last end at its edge switches. */
export const OFF_PATH = [2, 3, 4, 5];

/** The command that makes a port lose all that it sends, or mends it. */
export const muting = (port: string, isMuted: boolean) =>
  `tc qdisc ${isMuted ? 'add' : 'del'} dev ${port} root pfifo limit 0`.split(' ');

/** `kind` is a `Switch` of the benchmarks. If it has `prepareHost`, that gives the hosts their addresses. */
export async function ring(rig: Rig, kind) {
  const [near, far, ...switches] = await Promise.all(Array.from({ length: SIZE + 2 }, () => rig.namespace()));
  for (const [index, namespace] of switches.entries()) {
    await rig.cable(namespace, 'next', switches[(index + 1) % SIZE], 'previous', TRUNK_MTU);
  }
  for (const [index, host] of Object.entries({ 0: near, 2: far })) {
    await rig.cable(host, 'eth0', switches[index], 'host');
    await host.ip('link set dev eth0 up');
    await (kind.prepareHost?.(host, HOSTS[index]) ?? host.ip(`address add ${HOSTS[index]}/24 dev eth0`));
  }
  const processes = await Promise.all(
    switches.map(async (namespace, index) => {
      const place = { name: `s${index}`, index, trunks: ['next', 'previous'], access: HOSTS[index] ? ['host'] : [] };
      await namespace.ip(...[...place.trunks, ...place.access].map((port) => `link set dev ${port} up`));
      return kind.start(namespace, place);
    }),
  );

  return {
    label: kind.label,
    processes,

    /** Sets one end of the link after this switch up or down. The other end gains or loses its carrier. */
    setLink: (index: number, state: 'up' | 'down') => switches[index].ip(`link set dev next ${state}`),

    /** Loses every frame that a switch sends by one port, or stops doing so. The carrier stays. */
    mute: (index: number, port: string, isMuted: boolean) => switches[index].exec(muting(port, isMuted)),

    /** Waits until pings take the short way, there and back. */
    takesShortWay: () =>
      until(async () => {
        const counts = () => ['previous', 'next'].map((port) => switches[1].framesReceived(port));
        const before = counts();
        await near.exec(['ping', '-q', `-c${PROBES}`, '-i0.01', '-w2', HOSTS[2]]);
        return counts().every((count, side) => count - before[side] >= PROBES);
      }, PATIENCE),

    /** Waits until pings are answered, and gives a link by which they reach the far host. */
    async linkInUse() {
      let link;
      await until(async () => {
        const counts = () => ['previous', 'next'].map((port) => switches[2].framesReceived(port));
        const before = counts();
        await near.exec(['ping', '-q', `-c${PROBES}`, '-i0.01', '-w2', HOSTS[2]]);
        const used = counts().map((count, side) => count - before[side] >= PROBES);
        link = used[0] ? ON_PATH : OFF_PATH[1];
        return used[0] !== used[1];
      }, PATIENCE);
      return link;
    },

    /**
     * Runs `action` while each host pings the other, and reports the worse flow's `silenceMs`: the longest time between
     * two replies with some lost between. If only one host spoke unasked, a learning switch with a stale entry for the
     * other would stay wrong until the next ARP request.
     */
    async during(action: () => Promise<unknown>) {
      const flows = await Promise.all([startFlow(near, HOSTS[2], kind.label), startFlow(far, HOSTS[0], kind.label)]);
      await action();
      const [there, back] = await Promise.all(flows.map((finish) => finish()));
      return {
        sent: there.sent + back.sent,
        lost: there.lost + back.lost,
        duplicates: there.duplicates + back.duplicates,
        silenceMs: Math.max(there.silenceMs, back.silenceMs),
      };
    },
  };
}

/** Returns once replies flow, with a function that ends the flow and gives its result. */
export async function startFlow(host, address: string, label: string) {
  const flow = host.start([process.execPath, ECHOES, address]);
  const lines = createInterface(flow.stdout)[Symbol.asyncIterator]();
  const line = async () => {
    const { value } = await lines.next();
    if (value === undefined) throw new Error(`${label}: the flow ended with ${await flow.ended}: ${flow.log}`);
    return value;
  };
  await line();
  return async () => {
    flow.stdin.end();
    return JSON.parse(await line());
  };
}
