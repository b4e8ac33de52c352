/** The order alone, on links that delay, lose, repeat and reorder its hellos. */
import assert from 'node:assert/strict';
import { test } from 'node:test';
import { Core } from '../../../bridge/core.ts';
import { orderCodec } from '../../../codec/fastpath/order.ts';
import { Port } from '../../../forwarding/port.ts';
import { Clock } from '../../../lab/sim/clock.ts';
import { Order } from '../../../protocols/fastpath/order.ts';
import { diceOf } from '../../support/dice.ts';

const idOf = (index) => `02:00:00:00:00:${(index + 1).toString(16).padStart(2, '0')}`;

class Mesh {
  clock = new Clock();
  loss = 0;

  constructor(size, pairs, random) {
    this.random = random;
    this.nodes = Array.from({ length: size }, (_, index) => ({ index, ports: [] }));
    this.links = pairs.map((pair) => {
      const ends = pair.map((index) => {
        const node = this.nodes[index];
        const port = new Port(node.ports.length, 'p', 'backbone');
        port.link = { up: true, mtu: 1500, mac: idOf(index) };
        node.ports.push(port);
        return { node, port };
      });
      ends.forEach(({ port }, side) => (port.far = ends[1 - side]));
      return ends;
    });
    for (const node of this.nodes) this.start(node);
  }

  start(node) {
    const config = {
      name: 'n',
      priority: 32768,
      systemId: idOf(node.index),
      isis: { helloInterval: 1000, helloMultiplier: 3 },
    };
    node.core = new Core(config, { random: this.random, report() {} });
    node.order = new Order(node.core, { send: (port, hello) => this.carry(port.far, hello), slopeChanged() {} });
    this.act(node, (now) => node.order.configure(node.ports, { vids: [100] }, now));
  }

  carry({ node, port }, hello) {
    const frame = orderCodec.encode(hello, idOf(0), idOf(0));
    for (let copies = this.random() < this.loss ? 2 * Math.round(this.random()) : 1; copies > 0; copies--) {
      const delay = this.random() * (this.random() < this.loss ? 300 : 2);
      this.clock.schedule(this.clock.now + delay, () =>
        this.act(node, (now) => node.order.receive(port, orderCodec.decode(frame), now)),
      );
    }
  }

  act(node, call) {
    call(this.clock.now);
    const { timers } = node.core;
    const at = timers.wakeAt;
    if (at === Infinity || (node.alarm?.timers === timers && node.alarm.at <= at)) return;
    const alarm = (node.alarm = { timers, at });
    this.clock.schedule(at, () => {
      if (node.alarm !== alarm) return;
      node.alarm = undefined;
      this.act(node, (now) => timers.run(now));
    });
  }

  setCarrier(link, up) {
    for (const { node, port } of link) {
      port.link = { ...port.link, up };
      this.act(node, (now) => node.order.linkChanged(port, now));
    }
  }

  /** After every event: the open links have one slope each, and no way up leads in a circle. */
  advance(span) {
    for (const until = this.clock.now + span; this.clock.step(until);) {
      const above = this.nodes.map(() => []);
      for (const link of this.links) {
        const [a, b] = link.map(({ node, port }) => node.order.leads[port.id]);
        if (!a || !b) continue;
        assert.notEqual(a, b);
        above[link[a === 'up' ? 0 : 1].node.index].push(link[a === 'up' ? 1 : 0].node.index);
      }
      const left = new Set(above.keys());
      while (left.size > 0) assert.ok(left.delete([...left].find((node) => !above[node].some((n) => left.has(n)))));
    }
  }

  assertElected() {
    const ranks = [];
    for (const { index: root } of this.nodes) {
      if (ranks[root]) continue;
      ranks[root] = [idOf(root), 0];
      for (let queue = [root], at = 0; at < queue.length; at++) {
        for (const { up, far } of this.nodes[queue[at]].ports) {
          if (up && !ranks[far.node.index])
            ranks[queue[queue.push(far.node.index) - 1]] = [idOf(root), ranks[queue[at]][1] + 1];
        }
      }
    }
    assert.deepEqual(
      this.nodes.map(({ order }) => [order.rank.root, order.rank.hops]),
      ranks,
    );
    for (const { node, port } of this.links.flat()) assert.equal(node.order.leads[port.id] !== undefined, port.up);
    assert.ok(this.nodes.every(({ order }) => order.settled));
  }
}

test('whatever fails, no slope is ever disputed or circular, and the order ends as a search gives it', () => {
  for (let seed = 1; seed <= 60; seed++) {
    const { random, below } = diceOf(seed);
    const size = 3 + below(8);
    const pairs = Array.from({ length: 2 * size }, () => [below(size), below(size)]).filter(([a, b]) => a !== b);
    const mesh = new Mesh(size, pairs, random);
    mesh.loss = seed % 2 ? 0.2 : 0;
    for (let fault = 0; fault < 20; fault++) {
      if (random() < 0.3) mesh.start(mesh.nodes[below(size)]);
      else mesh.setCarrier(mesh.links[below(pairs.length)], random() < 0.5);
      mesh.advance(random() * 60);
    }
    mesh.loss = 0;
    mesh.advance(5000);
    mesh.assertElected();
  }
});

test('a cut in a ring is mended in milliseconds, and disturbs only the bridges whose distance changes', () => {
  const ring = Array.from({ length: 8 }, (_, index) => [index, (index + 1) % 8]);
  const mesh = new Mesh(8, ring, diceOf(1).random);
  mesh.advance(2000);
  const before = mesh.nodes.map(({ order }) => order.changes);
  mesh.setCarrier(mesh.links[2], false);
  mesh.advance(60);
  mesh.assertElected();
  assert.deepEqual(
    mesh.nodes.map(({ order }, index) => order.changes - before[index]),
    [0, 0, 0, 1, 0, 0, 0, 0],
  );
});
