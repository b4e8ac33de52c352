import assert from 'node:assert/strict';
import { test } from 'node:test';
import { parse } from 'yaml';
import { leftOutOfContainerlab, toContainerlab } from '../../lab/containerlab.ts';
import { impairmentText, UNIMPAIRED } from '../../lab/impairment.ts';
import { BYTES_PER_LINE, Line } from '../../lab/netns/wire/line.ts';
import { seeded } from '../../lab/sim/random.ts';
import { Simulator } from '../../lab/sim/simulator.ts';
import { parseTopology } from '../../lab/topology.ts';
import { customerFrame } from '../support/frames.ts';

function lineWith(figures, room = { bytes: Infinity }) {
  const line = new Line(room, seeded(1));
  line.set({ ...UNIMPAIRED, ...figures }, 0);
  return line;
}

/** Each frame's first four bytes, and when it comes out. */
function drain(line) {
  const arrivals = [];
  for (let at = 0; line.wakeAt !== undefined;) {
    at = Math.max(at, line.wakeAt);
    arrivals.push({ at, number: line.take(at).readUInt32BE(0) });
  }
  return arrivals;
}

function offer(line, count, { size = 1250, gap = 0, isControl = false } = {}) {
  const frame = Buffer.alloc(size);
  for (let number = 0; number < count; number++) {
    frame.writeUInt32BE(number);
    line.accept(frame, isControl, number * gap);
  }
}

const pair = (figures, nodes = {}) =>
  parseTopology({
    topology: {
      defaults: { services: [{ isid: 1000, ports: ['p'] }] },
      nodes: { a: {}, b: {}, ...nodes },
      links: [{ endpoints: ['a:e', 'b:e'], ...figures }],
    },
  });

test('jitter spreads the delays over its range, and reorders nothing', () => {
  const line = lineWith({ delay: 20, jitter: 5 });
  offer(line, 1000, { gap: 1 });
  assert.equal(line.take(19.9), undefined);
  const arrivals = drain(line);
  assert.deepEqual(
    arrivals.map(({ number }) => number),
    [...Array(1000).keys()],
  );
  const delays = arrivals.map(({ at, number }) => at - number);
  assert.deepEqual([Math.floor(Math.min(...delays)), Math.ceil(Math.max(...delays))], [20, 25]);
});

test('loss takes its share', () => {
  const line = lineWith({ loss: 0.1 });
  offer(line, 10_000, { size: 60 });
  const { length } = drain(line);
  assert.ok(Math.abs(length - 9000) < 100, `${length} came through`);
});

test('a rate spaces frames out behind a short queue, which has more room for control frames', () => {
  const line = lineWith({ rate: 10e6, delay: 5 });
  offer(line, 200);
  offer(line, 1, { isControl: true });
  assert.deepEqual(
    drain(line).map(({ at }) => at),
    Array.from({ length: 52 }, (_, index) => 6 + index),
  );
});

test('frames held under the old figures do not hold up the new', () => {
  const line = lineWith({ rate: 1000, delay: 10_000 });
  offer(line, 3);
  line.set({ ...UNIMPAIRED, delay: 1 }, 0);
  offer(line, 1);
  assert.deepEqual(
    drain(line).map(({ at }) => at),
    [1, 1, 1, 1],
  );
});

test('memory is bounded for a line, and for all together', () => {
  const size = 60_000;
  const room = { bytes: BYTES_PER_LINE * 0.75 };
  const lines = [lineWith({ delay: 1 }, room), lineWith({ delay: 1 }, room)];
  for (const line of lines) offer(line, 700, { size });
  assert.deepEqual(
    lines.map((line) => Math.round((drain(line).length * size) / 2 ** 20)),
    [32, 16],
  );
  assert.equal(room.bytes, BYTES_PER_LINE * 0.75);
});

test('figures are read in any of their units, and written in the fittest', () => {
  const [link] = pair({ delay: '0.02 s', jitter: '1500us', loss: '0.07%', rate: '2500Kbit' }).links;
  assert.deepEqual([link.delay, link.jitter, link.loss, link.rate], [20, 1.5, 0.0007, 2.5e6]);
  assert.equal(impairmentText(link), 'delay 20ms, jitter 1.5ms, loss 0.07%, rate 2.5mbit');
  assert.equal(impairmentText(pair({ delay: 'none', loss: 0, rate: '0mbit' }).links[0]), '');
});

test("the simulator takes a link's own figures before those for every link", () => {
  const net = new Simulator(pair({ delay: '20ms', rate: '1mbit' }), { delay: 3 });
  net.runUntilConverged();
  const began = net.now;
  assert.equal(net.send('a', 'p', customerFrame({ text: '', size: 1250 - 14 - 22 })).deliveries.length, 1);
  assert.equal(Math.round(net.now - began), 20 + 10);

  const lossy = new Simulator(pair({ loss: '100%' }));
  lossy.runUntilConverged();
  assert.equal(lossy.islands().length, 2);
});

test("an export has a host's gateway and commands, and says what its links lack", () => {
  const h = { kind: 'host', ipv4: '192.0.2.1/24', gateway: '192.0.2.9', exec: ["echo '$HOME'"] };
  const topology = pair({ delay: '20ms' }, { h });
  const [, route, command] = parse(toContainerlab(topology, 'spbd').get('lab.clab.yml')).topology.nodes.h.exec;
  assert.match(route, /^ip route add default via 192\.0\.2\.9 /);
  assert.equal(command, `sh -c 'echo '"'"'$$HOME'"'"''`);
  assert.match(leftOutOfContainerlab(topology).join(), /^a:e - b:e is exported without its delay 20ms\./);
});
