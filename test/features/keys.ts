/**
 * How each row of keys in docs/reference/features.md is tried, on the network of ring.ts.
 *
 *   value   what the key is set to, on the bridges `on` (by default a). It may be a function of `{mode, s2is, name}`.
 *   given   other keys that it needs, which every bridge gets
 *   see     what to look at
 *   is      what is seen where the key works (by default true). Without the key, something else must be.
 *
 * A key that every file has needs no value. Keys of the process, which the simulator lacks, are in commands.ts.
 */
import { fileURLToPath } from 'node:url';
import { encodeBpdu, wrapBpdu } from '../../codec/bpdu.ts';
import { Frame } from '../../codec/frame.ts';
import { decodePdu, isIsis, unwrapIsis } from '../../codec/isis/index.ts';
import { readMac } from '../../codec/mac.ts';
import { bpdus } from '../codec/samples.ts';
import { wish } from '../support/auto-attach.ts';
import { agreement } from '../support/lag.ts';
import { ethernet } from '../support/sim.ts';
import { hostAt, idOf, rowsBy, vlanOf } from './ring.ts';

const path = (relative) => fileURLToPath(new URL(relative, import.meta.url));
const [MODULE, ITS_ECT] = [path('../../examples/ect/low-latency.mjs'), '02-00-00-01'];
const [ALL, MEMBERS, EVERYONE] = ['abcd', 'ac', 'a:q c:p c:q'];
const GROUP = '01:00:5e:00:00:07';
const TOPOLOGY_CHANGE = wrapBpdu(encodeBpdu({ ...bpdus[2], flags: 0x39 }), '0a:00:00:00:ce:01').view();

const only = (modes, value) => (place) => (modes.split(' ').includes(place.mode) ? value : undefined);
const at = (names, value) => (place) => (names.includes(place.name) ? value : undefined);
const silence = ({ mode, name }) => (mode === 'spbm' && name === 'c' ? false : undefined);
const isFastpath = ({ mode }) => mode.startsWith('fastpath');
const withEct = (ect) => ({ 'vlans.ect': only('spbm spbv', ect) });
const withModule = { 'ect-modules': [MODULE], ...withEct(ITS_ECT) };

const carries = { see: (net) => net.reach('a'), is: EVERYONE };
const goesByD = { see: (net) => net.way(), is: 'a d c' };
const partsB = (word) => (net) => net.neighborsUp('b') === 0 && net.show('a', 'neighbors')[0].problem.includes(word);
const hearsLldp = (net) => net.show('a', 'lldp').length > 0;
function findsSilence(net) {
  net.wait(100);
  net.link('a', 'b').silence();
  net.wait(400);
  return net.show('a', 'problems').some(({ code }) => code === 'continuity-lost');
}
const hasControl = (isSo) => (net) => net.overhear(1500).some(isSo);
const ownLsp = (net) => net.show('a', 'database').find(({ own }) => own);
const vidOnWire = (net) => net.onWire().readUInt16BE(14) & 0xfff;
const untagged = (type) => (net) =>
  net.speak('a', 'p', { tags: [[type, 20]] }).deliveries.map(({ frame }) => frame.length);
const ridesVid200 = (net) => net.show('a', 'services')[0].vid === 200 && net.reach('a') === EVERYONE;

const after = (first, span, see) => (net) => {
  first(net);
  net.wait(span);
  return see(net);
};

function askForStrangers(net, count, strangers = count) {
  for (let index = 0; index < count; index++) {
    const to = `0a:00:00:00:ee:${(16 + (index % strangers)).toString(16)}`;
    net.inject('a', 'p', ethernet({ from: hostAt('a'), to }));
  }
}

/** Where the host on q found no room, frames for it are not known unicast. */
function macsOfTwo(net) {
  for (const port of 'pq') net.speak('a', port);
  net.speak('c', 'p', { to: hostAt('a', 'q') });
  return net.show('a', 'macs').length;
}

export const KEYS = {
  name: {
    value: 'alpha',
    see: (net) => net.show('b', 'neighbors').find(({ port }) => port === 'to-a').name,
    is: 'alpha',
  },
  'system-id': {
    value: '02:00:00:00:00:77',
    on: 'b',
    see: (net) => net.show('a', 'neighbors')[0].systemId,
    is: '02:00:00:00:00:77',
    needsRestart: true,
  },
  priority: {
    value: (place) => (isFastpath(place) ? 1 : 65535),
    on: 'b',
    see: (net) =>
      isFastpath(net) ? net.show('a', 'summary').fastpath.root.includes(idOf('b')) : net.way() === 'a d c',
  },
  'source-id': { value: 0x123, see: (net) => net.onWire().readUInt16BE(1), is: 0x123 },
  role: {
    value: ({ s2is }) => (s2is ? 'full' : 's2is'),
    on: 'b',
    see: (net) => net.show('b', 'database').length === (net.s2is ? 4 : 1) && net.way() === 'a b c',
  },
  area: { value: '49.0001', on: 'b', see: partsB('area') },
  region: { value: { name: 'other' }, on: 'b', see: partsB('region') },
  overload: { value: true, on: 'b', ...goesByD },
  'overload-on-startup': { value: '1h', on: 'b', ...goesByD, atStartup: true },
  agreement: {
    value: 'off',
    on: 'c',
    see: (net) => net.show('d', 'agreement')[0]?.state === 'unsupported' && net.reach('a'),
    is: EVERYONE,
  },
  'spvid-pool': {
    value: '3000-3099',
    on: ALL,
    see: (net) =>
      ['spbv', 'fastpath-trees'].includes(net.mode)
        ? vidOnWire(net) < 3100
        : vidOnWire(net.with('vlans.vid', 3700)) === 3700,
  },
  'ect-modules': { value: [MODULE], on: ALL, see: (net) => net.with('vlans.ect', ITS_ECT).way(), is: 'a b c' },
  'ect-data': { value: [{ ect: ITS_ECT, data: 'ff' }], on: 'b', given: withModule, ...goesByD },
  'aux-mcid': {
    value: ({ name }) => ({ region: { name: name === 'a' ? 'spbd' : 'new' } }),
    on: ALL,
    given: { region: at('a', { name: 'new' }) },
    see: (net) => net.neighborsUp('a') === 2,
  },
  'b-tag': { value: '0x8100', see: (net) => net.onWire().readUInt16BE(12), is: 0x8100 },
  'auto-attach': {
    value: [{ interface: 'r', isids: 1000 }],
    see: after(
      (net) => net.inject('a', 'r', wish([[20, 1000]])),
      1000,
      (net) => net.reach('a', 'r', { from: '0a:00:00:00:00:77', tags: [[0x8100, 20]] }),
    ),
    is: 'a:p a:q c:p c:q',
  },
  lags: {
    value: [{ name: 'q', interfaces: ['m'] }],
    see(net) {
      net.inject('a', 'm', agreement(idOf('a')));
      net.wait(1);
      const from = '0a:00:00:00:00:77';
      return [net.reach('a', 'm', { from }), net.reach('c'), net.reach('c', 'p', { to: from })];
    },
    is: ['a:p c:p c:q', 'a:m a:p c:q', 'a:m'],
  },
  lldp: { value: true, on: ALL, see: hearsLldp },
  continuity: { value: '100ms', on: ALL, see: findsSilence },
  'continuity-level': { value: 5, given: { continuity: '100ms' }, see: findsSilence, is: false },
  'continuity-maid': { value: 'core', given: { continuity: '100ms' }, see: findsSilence, is: false },
  'stp-forward-delay': {
    value: '4s',
    given: { 'services.ports.stp': at('a', 'root') },
    see: after(
      () => {},
      4000,
      (net) => net.reach('c'),
    ),
    is: 'a:p a:q c:q',
  },
  authentication: {
    value: { keys: [path('../fuzz/bridges.key')] },
    on: 'abc',
    see: (net) => [net.neighborsUp('d'), net.way()],
    is: [0, 'a b c'],
  },

  'isis.hello-interval': { value: '200ms', see: (net) => net.overhear(2000).length >= 10 },
  'isis.hello-multiplier': { value: 10, see: (net) => net.show('b', 'neighbors')[0].holdTime > 5 },
  'isis.lsp-lifetime': { value: '2000s', see: (net) => ownLsp(net).lifetime > 1200 },
  'isis.lsp-refresh': {
    value: '20s',
    see: (net) => ownLsp(net).sequence < after(ownLsp, 25_000, ownLsp)(net).sequence,
  },
  'isis.csnp-interval': {
    value: '500ms',
    see: (net) =>
      net
        .overhear(3000)
        .map((bytes) => Frame.of(bytes))
        .filter((frame) => isIsis(frame) && decodePdu(unwrapIsis(frame)).type === 'csnp').length > 4,
  },
  'rpfc.unicast': { value: 'off', see: (net) => net.strays(1), is: 1 },
  'rpfc.sample': { value: 2, given: { 'rpfc.unicast': 'sampled' }, see: (net) => net.strays(40) < 30 },
  'rpfc.relax-time': { value: '600s', given: { 'rpfc.unicast': 'relaxed' }, see: (net) => net.strays(1), is: 1 },
  'macs.ageing': { value: '2s', see: after(macsOfTwo, 5000, (net) => net.show('a', 'macs')), is: [] },
  'macs.limit': { value: 1, see: macsOfTwo, is: 1 },

  'vlans.vid': { value: 200, on: ALL, see: ridesVid200 },
  'vlans.mode': carries,
  'vlans.ect': { value: 2, on: ALL, ...goesByD },
  'vlans.spvid': { value: 3700, see: vidOnWire, is: 3700 },
  'vlans.rows': { value: ({ name }) => rowsBy('d', name), on: ALL, ...goesByD },
  'vlans.loop-prevention': {
    value: 'lock-only',
    on: ALL,
    see(net) {
      // With its own link to b slow, a's frames are first there by d and c, where Up/Down prohibits the turn.
      net.isRecording = false;
      net.link('a', 'b').conditions.delay = 20;
      for (const node of net.nodes.values()) node.start();
      net.runUntilConverged();
      return (
        net.speak('a').hops.some(({ node, port }) => node === 'c' && port === 'to-b') ||
        net.show('b', 'fdb').some((row) => row.root === idOf('a') && row.in === 'to-c')
      );
    },
  },
  'vlans.lock-time': {
    value: '10s',
    see: after(
      (net) => net.speak('c'),
      2000,
      (net) => net.show('a', 'locks').length,
    ),
    is: 1,
  },
  'vlans.path-time': {
    value: '2s',
    see: after(
      (net) => net.way(),
      4000,
      (net) => net.show('a', 'host-paths'),
    ),
    is: [],
  },
  'vlans.repair-time': {
    value: '5s',
    see: after(
      (net) => askForStrangers(net, 1),
      2000,
      (net) => net.show('a', 'summary').settled,
    ),
    is: false,
  },
  'vlans.lock-limit': { value: 1, see: (net) => [net.reach('a'), net.reach('a', 'q')], is: [EVERYONE, ''] },
  'vlans.path-limit': {
    value: 1,
    see: (net) => [net.way(), net.reach('a', 'q', { to: hostAt('c') })],
    is: ['a b c', ''],
  },
  'vlans.queue-limit': {
    value: 1,
    see: after(
      (net) => askForStrangers(net, 3, 1),
      1,
      (net) => net.drops('a', 'queue-full'),
    ),
    is: 2,
  },
  'vlans.request-rate': { value: 10, see: (net) => net.overhear(1, () => askForStrangers(net, 50)).length < 25 },

  'ports.interface': carries,
  'ports.metric': { value: 100, ...goesByD },
  'ports.ipv4': { value: '192.0.2.1', see: hasControl((frame) => frame.includes('8404c0000201', 'hex')) },
  'ports.isis-address': {
    value: '01:80:c2:00:00:2e',
    see: hasControl((frame) => readMac(frame, 0) === '01:80:c2:00:00:2e'),
  },
  'ports.isis-vid': { value: 50, see: hasControl((frame) => frame.readUInt32BE(12) === 0x8100e032) },
  'ports.isis-tag': {
    value: '0x88a8',
    given: { 'ports.isis-vid': 50 },
    see: hasControl((frame) => frame.readUInt32BE(12) === 0x88a8e032),
  },
  'ports.mcid': {
    value: false,
    on: 'ab',
    given: { region: at('b', { name: 'other' }) },
    see: (net) => net.neighborsUp('a') === 2,
  },
  'ports.shared': {
    value: true,
    index: 1,
    given: { 'rpfc.unicast': only('spbm', 'off') },
    see: (net) => [net.show('a', 'ports')[1].shared, net.strays(1)],
    is: [true, 0],
  },
  'ports.lan': {
    value: true,
    on: 'ab',
    see: (net) => [net.show('a', 'segments')[0]?.neighbors, net.reach('a')],
    is: [1, EVERYONE],
  },
  'ports.lan-priority': {
    value: 100,
    given: { 'ports.lan': (place) => (!isFastpath(place) && at('ab', true)(place)) || undefined },
    see: (net) => net.show('b', 'segments')[0].designatedName,
    is: 'a',
  },
  'ports.lldp': { value: true, on: 'ab', see: hearsLldp },
  'ports.continuity': { value: '100ms', on: ALL, see: findsSilence },
  'ports.link-id': { value: 0, given: withEct('link-1'), see: (net) => net.way(), is: 'a b c' },
  'ports.secondary-metric': { value: 1_000_000, given: withEct('hash-1'), ...goesByD },
  'ports.ect-data': { value: [{ ect: ITS_ECT, data: 'ff' }], given: withModule, ...goesByD },

  'services.isid': { value: 2000, on: MEMBERS, see: (net) => net.onWire().readUIntBE(19, 3), is: 2000 },
  'services.vid': {
    value: 200,
    on: MEMBERS,
    given: { vlans: (place) => [vlanOf(place), vlanOf({ ...place, vid: 200 })] },
    see: ridesVid200,
  },
  'services.peer': {
    value: idOf('d'),
    given: {
      'vlans.rows': ({ mode, name }) =>
        mode === 'static' && name === 'a' ? [...'cd'].map((end) => ({ address: idOf(end), out: 'to-d' })) : undefined,
    },
    see: (net) => readMac(net.onWire(), 0),
    is: idOf('d'),
  },
  'services.path': {
    value: [...'adc'],
    on: 'ac',
    given: { 'vlans.rows': ({ mode }) => (mode === 'static' ? [] : undefined), 'services.peer': null },
    see: (net) => net.way(),
    is: 'a d c',
  },
  'services.protection': {
    value: { vid: 101, path: [...'adc'] },
    on: 'ac',
    given: {
      vlans: (place) => (place.mode === 'static' ? [100, 101].map((vid) => ({ vid, mode: 'static' })) : undefined),
      'services.peer': null,
      'services.path': ({ mode }) => (mode === 'static' ? [...'abc'] : undefined),
    },
    see(net) {
      net.link('b', 'c').cut();
      net.wait(1000);
      return net.way();
    },
    is: 'a d c',
  },
  'services.transmit': { value: false, see: (net) => net.reach('a'), is: 'a:q' },
  'services.receive': { value: false, see: (net) => net.reach('c'), is: 'c:q' },
  'services.replication': {
    value: 'head-end',
    see: (net) => [readMac(net.onWire(), 0), net.reach('a')],
    is: [idOf('c'), EVERYONE],
  },
  'services.mac-limit': { value: 1, see: macsOfTwo, is: 1 },
  'services.loop-guard': {
    value: 'off',
    on: MEMBERS,
    see(net) {
      net.cable('q');
      for (let times = 0; times < 5; times++) {
        net.inject('a', 'p', ethernet({ from: hostAt('a') }));
        net.wait(100);
      }
      return [...MEMBERS].flatMap((node) => net.events(node, 'customer-loop'));
    },
    is: [],
  },
  'services.tcn': {
    value: 'never',
    on: MEMBERS,
    see(net) {
      net.speak('c');
      net.speak('c', 'q', { frame: TOPOLOGY_CHANGE });
      return net.reach('a', 'p', { to: hostAt('c') });
    },
    is: 'c:p',
  },
  'services.etree': {
    value: { 'leaf-isid': 1001, 'isolate-roots': true },
    on: MEMBERS,
    see: (net) => net.reach('a'),
    is: '',
  },
  'services.groups': {
    value: ({ name }) => [{ address: GROUP, receive: name === 'a' }],
    on: MEMBERS,
    see: (net) => [net.reach('a', 'p', { to: GROUP }), net.reach('c', 'p', { to: GROUP })],
    is: ['a:q', 'a:p a:q c:q'],
  },
  'services.copy-to-silent': {
    value: true,
    given: { 'services.transmit': silence, 'services.receive': silence },
    see: (net) => net.reach('a'),
    is: EVERYONE,
  },
  'services.receive-vids': {
    value: [200],
    given: {
      vlans: (place) => [vlanOf(place), vlanOf({ ...place, vid: 200 })],
      'services.vid': at('c', 200),
      // A running bridge would take another VID for the usual service as a move.
      'services.isid': only('spbm', 3000),
    },
    see: (net) => net.reach('c'),
    is: 'a:p a:q c:q',
  },

  'services.ports.interface': carries,
  'services.ports.vlan': { value: 20, see: untagged(0x8100), is: [60, 60, 60] },
  'services.ports.s-vlan': { value: 20, see: untagged(0x88a8), is: [60, 60, 60] },
  'services.ports.leaf': {
    value: true,
    on: MEMBERS,
    given: { 'services.etree': only('spbm', { 'leaf-isid': 1001 }) },
    see: (net) => net.reach('a'),
    is: 'a:q c:q',
  },
  'services.ports.flood-limit': { value: 1, see: (net) => [net.reach('a'), net.reach('a')], is: [EVERYONE, ''] },
  'services.ports.snoop-bit': {
    value: 'single-homed',
    see: (net) => net.speak('a', 'p', { frame: TOPOLOGY_CHANGE }).deliveries.find(({ node }) => node === 'c').frame[21],
    is: 0xb9,
  },
  'services.ports.tunnel': {
    value: ['lacp'],
    on: MEMBERS,
    see: (net) => net.reach('a', 'p', { to: '01:80:c2:00:00:02', type: 0x8809, payload: Buffer.alloc(46, 1) }),
    is: 'c:p',
  },
  'services.ports.lldp': { value: true, on: MEMBERS, see: after((net) => net.cable('p'), 31_000, hearsLldp) },
  'services.ports.stp': {
    value: 'root',
    see: (net) => [
      net.reach('c'),
      after(
        () => {},
        16_000,
        (net) => net.reach('c'),
      )(net),
    ],
    is: ['a:q c:q', 'a:p a:q c:q'],
  },
};

/** The settings of a trial without the key, and with it. */
export function settingsOf(key) {
  const { value, on = 'a', index, given = {} } = KEYS[key];
  const without = Object.entries(given).map(([other, its]) => ({ key: other, value: its }));
  return [without, [...without, { key, value, on, index }]];
}
