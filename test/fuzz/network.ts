/** Simulated bridges in every mode and role, kept busy so that every kind of frame crosses their links. */
import { UnavailableError, UsageError } from '../../bridge/errors.ts';
import { Frame } from '../../codec/frame.ts';
import { isIsis, unwrapIsis } from '../../codec/isis/index.ts';
import { encodeLacp } from '../../codec/lacp.ts';
import { LOOP_PROBE_ADDRESS, loopProbeCodec } from '../../codec/loop-probe.ts';
import { mtuReportCodec, REPORT_ADDRESS } from '../../codec/mtu-report.ts';
import { BROADCAST } from '../../codec/mac.ts';
import { isOwnFrame } from '../../codec/own-frames.ts';
import { cfm } from '../../protocols/cfm/index.ts';
import * as probes from '../../protocols/cfm/probes.ts';
import { PingRequest } from '../../protocols/cfm/shapes.ts';
import { bpduFrame, bpdus } from '../codec/samples.ts';
import { wish } from '../support/auto-attach.ts';
import { ethernet, ring, simulate } from '../support/sim.ts';

const EDGES = ['a', 'c', 's'];
const CUSTOMER_PORTS = ['lan', 'leaf', 'pool', 'paths', 'tagged'];
const KEPT_OF_A_KIND = 8;

/** SPBV and Fastpath trees cannot share a network. */
function story(poolMode, authentication) {
  const services = (keys = {}) => [
    { isid: 1000, ports: ['lan'], ...keys },
    { isid: 2000, etree: { 'leaf-isid': 2001 }, ports: [{ interface: 'leaf', leaf: true }] },
    { isid: 3000, vid: 101, ports: [{ interface: 'tagged', vlan: 20 }] },
    { vid: 200, ports: ['pool'], ...(poolMode === 'spbv' && { groups: ['01:00:5e:01:02:03'] }) },
    { vid: 300, ports: ['paths'] },
    { isid: 4700, ports: [{ interface: 'site', stp: 'root' }] },
  ];
  const lags = [{ name: 'rack', id: 7, interfaces: ['to-w'] }];
  const bonded = { isid: 4800, ports: ['rack', 'beside'] };
  const routed = { isid: 4000, vid: 400, path: [...'abcs'], protection: { vid: 401, path: [...'ats'] } };
  return {
    links: [...ring('a b c s t'), 'a-c', 'u-v', 'a-w', 'c-w'],
    defaults: {
      authentication,
      continuity: '1s',
      vlans: [
        100,
        { vid: 101, ect: 2 },
        { vid: 200, mode: poolMode },
        { vid: 300, mode: 'fastpath' },
        ...[400, 401].map((vid) => ({ vid, mode: 'static' })),
      ],
    },
    nodes: {
      a: {
        lags,
        services: [...services(), routed, bonded],
        'auto-attach': [{ interface: 'client', isids: '1000-5000' }],
      },
      b: { role: 'auto' },
      c: { lags, services: [...services({ replication: 'head-end' }), bonded] },
      w: {
        vlans: [100],
        continuity: 'off',
        lags: [{ name: 'up', interfaces: ['to-a', 'to-c'] }],
        services: [{ isid: 1, ports: ['up', 'beside'] }],
      },
      s: {
        role: 's2is',
        services: [
          ...services({ replication: 'head-end' }).filter(({ vid }) => vid !== 200 || poolMode === 'spbv'),
          routed,
        ],
      },
      t: { role: 's2is' },
      u: { vlans: [100], ports: [{ interface: 'to-v', lan: true }] },
      v: { vlans: [100], ports: [{ interface: 'to-u', lan: true }] },
    },
  };
}

/** Sorts frames finely enough that a rare kind is picked as often as a hello. */
function kindOf(bytes) {
  const frame = new Frame(bytes, 0, bytes.length);
  if (isIsis(frame)) return `isis ${unwrapIsis(frame)[4]}`;
  if (isOwnFrame(frame)) return `own ${frame.u8(frame.u16(12) === 0x88b5 ? 19 : 23)}`;
  if (frame.u16(12) === 0x8809) return 'lacp';
  if (frame.length > 44 && frame.i32(36) === 0x53504244) return `own in a service ${frame.u8(41)}`;
  if (frame.u16(16) === 0x8902) return `cfm ${frame.u8(19)}${frame.u8(6) & 1 ? ' on a tree' : ''}`;
  return `data ${frame.u16(16) === 0x88e7} ${frame.u8(0) & 1} ${frame.u16(14) >> 8}`;
}

export class BusyNetwork {
  /** By kind: the latest frames, each with the node and the port that it came to. */
  seen = new Map();
  /** While set, nothing is added to `seen`, so that what is there stays well formed. */
  deaf = false;

  constructor(dice, poolMode, authentication) {
    this.dice = dice;
    this.net = simulate({ ...story(poolMode, authentication), seed: dice.below(2 ** 31) });
    for (const link of this.net.links) {
      link.filter = (bytes, from) => {
        const { node, port } = link.ends.find((end) => end !== from);
        if (!this.deaf) this.note(kindOf(bytes), node.name, port, Buffer.from(bytes));
        return true;
      };
    }
    this.net.advance(4000);
    for (const port of CUSTOMER_PORTS) for (const from of EDGES) this.talk(from, port);
    for (const event of this.events) event();
    // A link that is picked at random may carry no tree, and so cause no repair.
    this.flap(this.net.link('a', 'c'));
  }

  /** What happens to a network in use. */
  events = [
    () => this.talk(this.dice.pick(EDGES), this.dice.pick(CUSTOMER_PORTS)),
    () => this.send('bpdu', this.dice.pick(EDGES), 'lan', bpduFrame(this.dice.pick(bpdus))),
    () => this.send('site bpdu', this.dice.pick(EDGES), 'site', bpduFrame(this.dice.pick(bpdus))),
    () => this.send('wish', 'a', 'client', wish([1000, 2000, 2001, 4000, 4999].map((isid, at) => [20 + at, isid]))),
    () => this.bond(),
    () => this.stray(),
    () => this.loop(),
    () => this.probe('ping'),
    () => this.probe('traceroute'),
    () => this.probe('pingAll'),
    ...['ping', 'traceroute', 'pingAll'].map((kind) => () => this.probe(kind, 200)),
    () => this.net.edit(this.dice.pick(EDGES), ({ services: [lan] }) => (lan.vid = lan.vid === 100 ? 101 : 100)),
    () => this.flap(),
  ];

  note(kind, node, port, bytes) {
    if (!this.seen.has(kind)) this.seen.set(kind, []);
    const latest = this.seen.get(kind);
    if (latest.push({ node, port, bytes }) > KEPT_OF_A_KIND) latest.shift();
  }

  send(kind, node, port, bytes) {
    if (!this.net.node(node).bridge.ports.has(port)) return;
    this.note(kind, node, port, bytes);
    this.net.node(node).receive(port, Frame.of(bytes), undefined);
  }

  /** A broadcast, then a frame to a host that may be known, or to one that nobody has heard. */
  talk(from, port) {
    const { net, dice } = this;
    const tags = port === 'tagged' ? [[0x8100, 20]] : [];
    for (const to of [BROADCAST, net.host(dice.pick(EDGES)), '0a:00:00:00:00:77']) {
      this.send('customer', from, port, ethernet({ from: net.host(from), to, tags }));
      net.advance(5);
    }
  }

  /** A marker, and unicast that makes the twins of a LAG ask and tell each other. */
  bond() {
    const marker = { type: 'marker', port: 1, system: this.net.host('w'), transaction: 1 };
    this.send('marker', 'a', 'to-w', encodeLacp(marker, marker.system).view());
    for (const from of ['w', 'a']) this.talk(from, 'beside');
    const from = `0a:00:00:00:01:0${this.dice.below(10)}`;
    this.send('customer', 'c', 'beside', ethernet({ from, to: this.net.host('w') }));
  }

  /** A frame on a path that nobody has set up, which is rejected. */
  stray() {
    const frame = ethernet({ from: this.net.host('c'), to: '0a:00:00:00:00:78', tags: [[0x8100, 300]] });
    for (const [node, port] of ['ab', 'ba']) this.send('stray', node, `to-${port}`, frame);
    this.net.advance(5);
  }

  /** A bridge's probe, as a customer's loop would bring it back; an echo; and a report of MTUs. */
  loop() {
    const probe = { type: 'loop-probe', bridge: this.net.node('a').config.systemId, token: 1 };
    const frame = loopProbeCodec.encode(probe, LOOP_PROBE_ADDRESS, this.net.host('a'));
    this.send('loop-probe', this.dice.pick(EDGES), 'lan', frame.view());
    const echo = loopProbeCodec.encode(
      { ...probe, type: 'loop-echo', service: 1000 },
      LOOP_PROBE_ADDRESS,
      this.net.host('a'),
    );
    this.send('loop-echo', this.dice.pick(EDGES), 'lan', echo.view());
    const claims = [{ isid: 0, vid: 300, mtu: 9000, toward: '00:00:00:00:00:00', hops: 0 }];
    const report = { type: 'mtu-report', bridge: probe.bridge, mtu: 9000, claims };
    this.send('mtu-report', 'b', 'to-a', mtuReportCodec.encode(report, REPORT_ADDRESS, this.net.host('a')).view());
  }

  /** Its answers are still on their way when this returns. */
  probe(kind, vid) {
    const request = PingRequest.parse({
      vid,
      target: this.net.node(this.dice.pick(vid ? ['c'] : ['c', 's'])).config.systemId,
    });
    try {
      this.net.node('a').act((bridge, now) => probes[kind](bridge.protocols.of(cfm), request, now, () => {}));
    } catch (error) {
      if (!(error instanceof UnavailableError || error instanceof UsageError)) throw error;
    }
  }

  flap(link = this.dice.pick(this.net.links)) {
    const { filter } = link;
    this.net.advance(5);
    link.cut();
    for (const from of EDGES) this.talk(from, 'paths');
    link.mend();
    link.filter = filter;
    this.net.advance(1500);
  }
}
