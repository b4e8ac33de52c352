/** Each check of the chaos can fail: a fault is put into the product, and that check must find it. */
import assert from 'node:assert/strict';
import { test } from 'node:test';
import { Authenticator } from '../../bridge/authenticator.ts';
import { Bridge } from '../../bridge/bridge.ts';
import { Protocols } from '../../bridge/protocols.ts';
import { PBB_OVERHEAD, readIsid } from '../../codec/pbb.ts';
import { DefaultTree } from '../../forwarding/backbone/default-tree.ts';
import { SourceTreeRelay } from '../../forwarding/backbone/source-trees.ts';
import { SpbmRelay } from '../../forwarding/backbone/spbm.ts';
import { SpbmEncapsulator } from '../../forwarding/backbone/spbm-encapsulator.ts';
import { Edge } from '../../forwarding/edge/edge.ts';
import { MacTable } from '../../forwarding/edge/mac-table.ts';
import { Service } from '../../forwarding/edge/service.ts';
import { Fdb } from '../../forwarding/fdb.ts';
import { Order } from '../../protocols/fastpath/order.ts';
import { HostPathRelay } from '../../protocols/fastpath/relays/host-paths.ts';
import { UpDown } from '../../protocols/fastpath/relays/loop-prevention.ts';
import { Tree } from '../../protocols/fastpath/tree.ts';
import { LoopGuard } from '../../protocols/loop-guard/loop-guard.ts';
import { Handshake } from '../../protocols/spb/agreement/handshake.ts';
import { IsidGuard } from '../../protocols/spb/isids/guard.ts';
import { Circuit } from '../../protocols/spb/isis/circuit.ts';
import { Spvids } from '../../protocols/spb/isis/spvids.ts';
import { Migrations } from '../../protocols/spb/migration/migrations.ts';
import { PathComputer } from '../../protocols/spb/paths/computer.ts';
import { FullRole } from '../../protocols/spb/roles/full.ts';
import { Roles } from '../../protocols/spb/roles/roles.ts';
import { S2isRole } from '../../protocols/spb/roles/s2is.ts';
import { SourceId } from '../../protocols/spb/roles/source-id.ts';
import { RoutedPaths } from '../../protocols/spb/routed/routed.ts';
import { Spb } from '../../protocols/spb/spb.ts';
import { TcnSnooping } from '../../protocols/tcn/snooping.ts';
import { Design } from './design.ts';
import { diceOf } from '../support/dice.ts';
import { Faults } from './faults.ts';
import { replay } from './replay.ts';
import { Chaos } from './run.ts';
import { Tally } from './tally.ts';

/** Of the seeds whose network suits the sabotage. */
const MOST_TRIES = 40;

const has = (mode) => (design) => design.vlans.some((vlan) => vlan.mode === mode);
const only = (mode) => (design) => design.vlans.every((vlan) => vlan.mode === mode);
const allAre = (role) => (design) => has('spbm')(design) && design.bridges.every((bridge) => bridge.role === role);
const meshed = (mode) => (design) => only(mode)(design) && design.links.length > design.bridges.length;
const allRoots = (service) => ({ ...service, ports: service.ports.map((port) => ({ ...port, leaf: false })) });
const nothing = () => {};
const differing = (discord, suits = () => true) =>
  Object.assign((design) => design.discords.size > 0 && suits(design), { wishes: { discord } });
const hasSite = (suits) => (design) => only('spbm')(design) && design.services.some(({ site }) => site && suits(site));
const isLooped = ({ looped, leaf }) => looped && !leaf;
const rewording = (reword) => [
  Protocols,
  'neighborsOn',
  (real, ...args) => real(...args).map((row) => ({ ...row, problem: row.problem && reword(row.problem) })),
];
const hiding = (code) => [Spb, 'problems', (real, now) => real(now).filter((problem) => problem.code !== code)];

/** A bridge that sends a sound frame back, where RPFC ends it. */
const echoes = (times) =>
  function (real, vid, frame, context) {
    if (this.cameTheRightWay(vid, frame, context))
      for (let count = 0; count < times; count++) context.send(context.port, frame);
    real(vid, frame, context);
  };

/** The latest words of the story. */
let told;

/** What goes wrong, the words that must tell of it, the networks to try, and methods with their replacements. */
const SABOTAGES = [
  [
    'a service stays on its protection path',
    /^(routed|delivered): .* static service/,
    (design) => design.services.some(({ paths }) => paths?.[1] && `${paths[0]}` !== `${paths[1]}`),
    [
      RoutedPaths,
      'switches',
      (_real, service) => !service.protecting && (service.protecting = service.routes.length > 1),
    ],
  ],
  [
    'a frame is decapsulated into another service',
    /^isolated: .* came out of/,
    only('spbm'),
    [
      SpbmRelay,
      'decapsulate',
      function (_real, _vid, frame, context) {
        const other = [...this.memberships.values()].find(({ isid }) => Math.abs(isid - readIsid(frame)) > 1);
        frame.start += PBB_OVERHEAD;
        other?.service.floodLocally(other, undefined, frame, 0, context);
      },
    ],
  ],
  [
    "a stale computation puts entries for a port that has become a customer's",
    /^isolated: .* with a backbone header/,
    (design) => meshed('spbm')(design) && allAre('full')(design),
    [Faults, 'strike', (real) => real('port-to-customer')],
    [FullRole, 'abandon', nothing],
    [PathComputer, 'portRemoved', nothing],
    [
      Fdb,
      'backbonePort',
      function (_real, name) {
        return this.ports.get(name);
      },
    ],
  ],
  [
    'leaves are taken for roots',
    /^isolated: .* the E-Tree forbids/,
    ({ services }) => services.some(({ members }) => [...members.values()].filter(({ leaf }) => leaf).length > 1),
    [Bridge, 'configure', (real, config, now) => real({ ...config, services: config.services.map(allRoots) }, now)],
  ],
  [
    'floods take every turn, and no lock holds',
    /^bounded: .* left by/,
    meshed('fastpath'),
    [UpDown, 'permits', (_real, from, to) => from !== to],
    [HostPathRelay, 'lock', () => true],
  ],
  [
    'each hello is answered twice',
    /^bounded: more than \d+ events/,
    only('fastpath'),
    [
      Order,
      'receive',
      function (_real, port, _hello, now) {
        for (let count = 0; count < 2; count++) this.sendHello(this.links.get(port), now);
      },
    ],
  ],
  ['LSPs are ignored', /^converges: .* not converged/, allAre('full'), [FullRole, 'receive', nothing]],
  [
    'trees wait for no match',
    /^acyclic: /,
    (design) => meshed('spbm')(design) && allAre('full')(design),
    [Faults, 'strike', (real) => [real('reorder'), real('path-change'), real('cut')]],
    [Handshake, 'admit', () => true],
  ],
  ['a move hears no verdict', /^converges: a move never ends/, allAre('full'), [Migrations, 'hear', nothing]],
  [
    'hellos stop in a quiet network',
    /^converges: an adjacency changed/,
    (design) => only('spbm')(design) && design.isis['lsp-lifetime'] === 6,
    [Circuit, 'sendHello', (real, ...args) => told === 'three LSP lifetimes pass' || real(...args)],
  ],
  [
    'an auto bridge never steps down',
    /^roles: /,
    allAre('auto'),
    [Roles, 'wish', (real, now) => (real(now)?.role === 's2is' ? undefined : real(now))],
  ],
  [
    "an S2IS keeps others' LSPs",
    /^databases: /,
    allAre('auto'),
    [
      S2isRole,
      'receive',
      function (real, from, pdu, now) {
        if (pdu.type === 'lsp') this.context.isis.update.receiveLsp(from, pdu, now);
        real(from, pdu, now);
      },
    ],
  ],
  ['no SPBM entry is removed', /^tables: the spbm table/, only('spbm'), [Fdb, 'remove', nothing]],
  [
    'SPBV groups get no entries',
    /^tables: the spbv table/,
    only('spbv'),
    [Fdb, 'put', (real, owner, entry) => entry.kind === 'multicast' || real(owner, entry)],
  ],
  [
    'an S2IS takes no SPVID from its adopter',
    /^tables: the spbv table/,
    ({ services, bridges }) =>
      services.some(
        ({ mode, members }) =>
          mode === 'spbv' && bridges.some(({ name, role }) => role === 's2is' && members.has(name)),
      ),
    [Spvids, 'hear', nothing],
  ],
  [
    'nobody gives up an SPSourceID',
    /^tables: .* have the SPSourceIDs/,
    (design) => has('spbm')(design) && new Set(design.bridges.map(({ systemId }) => systemId.at(-1))).size < 3,
    [SourceId, 'settle', nothing],
  ],
  [
    'links slope by system ID alone',
    /^order: /,
    only('fastpath'),
    [
      Order,
      'isAbove',
      function (_real, { systemId }) {
        return systemId < this.core.config.systemId;
      },
    ],
  ],
  [
    'a tree lacks a branch',
    /^trees: .* lacks/,
    only('fastpath-trees'),
    [Tree, 'entry', (real, local) => ({ ...real(local), out: real(local).out.slice(0, 1) })],
  ],
  [
    'a tree takes a prohibited turn',
    /^trees: .* may not leave/,
    meshed('fastpath-trees'),
    [UpDown, 'permits', (_real, from, to) => from !== to],
  ],
  [
    'head-end replication knows no receiver',
    /^delivered: .* lacks \[\w/,
    ({ services }) => services.some(({ members }) => [...members.values()].some(({ headEnd }) => headEnd)),
    [SpbmEncapsulator, 'setReceivers', nothing],
  ],
  [
    'SPBV floods a group like a broadcast',
    /^delivered: .* to the group .* should not have \[\w/,
    only('spbv'),
    [SourceTreeRelay, 'branches', (_real, tree) => tree],
  ],
  [
    'a frame is delivered twice',
    /^once: /,
    only('spbv'),
    [Service, 'deliver', (real, ...args) => [real(...args), real(...args)]],
  ],
  ['a frame crosses a link twice', /^loop-free: /, allAre('full'), [SpbmRelay, 'receive', echoes(2)]],
  ['unicast strays from its path', /^shortest: /, allAre('full'), [SpbmRelay, 'receive', echoes(1)]],
  [
    'the default tree ends at the first hop',
    /^default-tree: /,
    allAre('full'),
    [
      DefaultTree,
      'receive',
      function (_real, vid, frame, context) {
        this.deliver(vid, frame, context);
      },
    ],
  ],
  [
    'a refused neighbor is no problem',
    /^explained: .* with area at/,
    differing('area', only('spbm')),
    rewording((words) => (/area/.test(words) ? null : words)),
  ],
  [
    'a problem does not name the setting',
    /^explained: .* with region at .* it is unwell/,
    differing('region', only('spbv')),
    rewording(() => 'it is unwell'),
  ],
  [
    'a wrong key is no problem',
    /^explained: .* with key-wrong at/,
    differing('key-wrong', only('fastpath')),
    [Authenticator, 'failureOn', nothing],
  ],
  [
    'E-Trees that differ are no problem',
    /^explained: .* with leaf-isid at/,
    differing('leaf-isid'),
    hiding('etree-mismatch'),
  ],
  [
    'a leaf I-SID is shared with another customer',
    /^isolated: .* came out of/,
    differing('leaf-isid-taken'),
    [IsidGuard, 'revise', (_real, services) => services],
  ],
  [
    'frames leave by a backbone port that has no neighbor',
    /^isolated: .* leads to a host/,
    only('fastpath'),
    [Faults, 'strike', (real) => real('port-to-backbone')],
    [
      Bridge,
      'receive',
      function (real, from, frame, now) {
        const lonely = [...this.ports.values()].filter(
          ({ kind, name }) => kind === 'backbone' && name.startsWith('own'),
        );
        if (from.kind === 'customer') for (const port of lonely) this.core.host.send(port, frame);
        real(from, frame, now);
      },
    ],
  ],
  ['a lost neighbor is no problem', /^explained: .* has lost its neighbor/, only('spbm'), rewording(() => null)],
  [
    'an overloaded bridge parts members in silence',
    /^explained: .* has no path/,
    (design) =>
      allAre('full')(design) &&
      design.bridges.some(({ overload }) => overload) &&
      design.links.length < design.bridges.length,
    hiding('overload-cut'),
  ],
  [
    "a site's loop is not looked for",
    /^explained: .* the loop/,
    hasSite(isLooped),
    [LoopGuard, 'stationMoved', nothing],
  ],
  ["a site's loop is not blocked", /^(sites|delivered): /, hasSite(isLooped), [Edge, 'setBlocked', nothing]],
  [
    'a fail-over flushes nothing',
    /^sites: .* after a fail-over/,
    hasSite(({ looped }) => !looped),
    [TcnSnooping, 'flushIfAllowed', nothing],
  ],
  [
    'a host is never learned anew',
    /^follows: /,
    (design) => only('spbm')(design) && design.services.some(({ roamer }) => roamer),
    [
      MacTable,
      'learn',
      function (real, frame, ...args) {
        if (this.sourceOf(frame) === undefined) real(frame, ...args);
      },
    ],
  ],
  [
    'a failure to authenticate is never forgotten',
    /^founded: .* authentication/,
    differing('key-wrong', only('spbm')),
    [Authenticator, 'forgetFailures', nothing],
    [Authenticator, 'pass', () => true],
    [
      Authenticator,
      'failureOn',
      function (real, port, now) {
        return real(port, this.failures.get(port)?.get('hello')?.at ?? now);
      },
    ],
  ],
];

/** The replacement is given the real method first. `t.mock` would keep every call. */
function sabotage(t, [{ prototype }, name, replacement]) {
  const real = prototype[name];
  assert.equal(typeof real, 'function', `There is no method ${name} to replace.`);
  prototype[name] = function (...args) {
    return replacement.call(this, real.bind(this), ...args);
  };
  t.after(() => (prototype[name] = real));
}

/** The first seed that fails in these words. */
function findFailure(words, suits) {
  const others = [];
  for (let seed = 1; others.length < MOST_TRIES; seed++) {
    const design = new Design(diceOf(~seed), suits.wishes);
    if (design.bridges.length > 5 || (design.discords.size > 0 && !suits.wishes) || !suits(design)) continue;
    try {
      told = undefined;
      new Chaos(seed, (_at, latest) => (told = latest), suits.wishes).run();
      others.push(`${seed} passes`);
    } catch (error) {
      if (words.test(error.message)) return seed;
      others.push(`${seed} ${error.message}`);
    }
  }
  assert.fail(`No seed fails with ${words}:\n${others.join('\n')}`);
}

for (const [fault, words, suits, ...changes] of SABOTAGES) {
  test(`chaos notices when ${fault}`, (t) => {
    for (const change of changes) sabotage(t, change);
    findFailure(words, suits);
  });
}

test('a crash is a failure, which names its seed and replays alike', (t) => {
  sabotage(t, [Service, 'deliver', () => assert.fail('a crash')]);
  const seed = findFailure(/a crash/, () => true);
  const tally = new Tally();
  assert.equal(tally.run(seed), `Seed ${seed} fails. a crash\n  To replay it: npm run soak -- ${seed}`);
  assert.match(tally.summary(), /1 seeds, 1 failed\.$/);
  assert.match(replay(seed).story.at(-1), /fails\. AssertionError.*a crash\n +at /);
});
