/**
 * How each command and table of docs/reference/features.md is tried, and the keys of the process. A trial runs on bridge a of
 * the real ring, whose hosts have just talked. It returns the result of the command that the cell is about:
 *
 *   run     `{status, output}`. What follows the command may check its effect, if it succeeded.
 *   says    what the output has where the cell says yes
 */
import assert from 'node:assert/strict';
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { Authority } from '../support/certificates.ts';
import { eventually } from '../support/eventually.ts';
import { hasIsids, hostAt, vlanOf } from './ring.ts';

const command = (line, says) => ({ run: (bench) => bench.ask(line), says });
const offline = (words, says) => ({ run: (bench) => bench.spbd(...words(bench.topologyFile)), says });
const table = (name, says) => ({ [`show ${name.split(' ')[0]}`]: command(`show ${name}`, says) });
const serviceOf = ({ mode, vid }) => (hasIsids(mode) ? '1000' : `vid${vid}`);

/** `effect` is awaited if the change is accepted. The bridge then goes back to its file. */
const change = (line, says, effect) => ({
  says,
  async run(bench) {
    const result = await bench.ask(typeof line === 'function' ? line(bench) : line);
    if (result.status === 0) await eventually(() => effect(bench));
    await bench.restore();
    return result;
  },
});

const portsOf = async (bench) =>
  (await bench.a.show('ports'))
    .map(({ port }) => port)
    .sort()
    .join(' ');

/** Has bridge a read a file with these settings, and then go back. */
const loading = (settings, says, look) => ({
  says,
  async run(bench) {
    bench.write(typeof settings === 'function' ? settings(bench) : settings);
    const loaded = await bench.ask('reload');
    const seen = loaded.status === 0 && !loaded.output.includes('no effect') ? await look(bench, loaded) : loaded;
    await bench.restore();
    return seen;
  },
});

const superframesOf = async ({ a }) => {
  const { superframes, superframesReason } = (await a.show('ports')).find(({ port }) => port === 'to-b');
  return { status: 0, output: `${superframes} ${superframesReason}` };
};

export const COMMANDS = {
  ...table('summary', /Neighbors +2 up/),
  ...table('problems', /No problems/),
  ...table('ports', /to-b +backbone +up/),
  ...table('neighbors', /to-d +d .* up/),
  ...table('services', /p,q/),
  'show fdb': {
    run: (bench) => bench.ask('show fdb'),
    says: ({ mode, s2is }) => (mode === 'fastpath' && !s2is ? /^No |empty/ : /to-[bd]/),
  },
  ...table('macs', new RegExp(hostAt('a'))),
  ...table('drops', /REASON|^No /i),
  ...table('events', /reloaded/),
  ...table('changes', /Nothing has been changed/),
  ...table('config', /interface: to-b/),
  ...table('attachments', /No client has asked/),
  ...table('lags', /No LAGs/),
  ...table('lldp', /No LLDP neighbors/),
  ...table('guests', /No customer port is a pattern/),
  ...table('continuity', /No continuity checks/),
  ...table('tcn', /BPDU|FLUSHES/i),
  ...table('stp', /No customer port/),
  ...table('database', /0200\.0000\.0001|02:00:00:00:00:01/),
  ...table('nodes', /02:00:00:00:00:01/),
  'show adoptions': {
    run: (bench) => bench.ask('show adoptions'),
    says: ({ s2is }) => (s2is ? /adopted/ : /adopts no S2IS/),
  },
  'show agreement': {
    run: (bench) => bench.ask('show agreement'),
    says: ({ s2is }) => (s2is ? /is an S2IS/ : /to-b +b +(agreed|waiting)/),
  },
  ...table('segments', /No port has "lan: true"/),
  ...table('moves', /No service of this bridge is moving/),
  ...table('routed-paths', /No service of this bridge has a path/),
  ...table('topology', /c +d +10/),
  ...table('paths --to c', /a > b > c/),
  ...table('tree', /b +c/),
  ...table('order', /to-b +down +b/),
  ...table('turns', /prohibits no turn/),
  ...table('repairs', /COUNT/i),
  ...table('locks', new RegExp(hostAt('c'))),
  ...table('host-paths', new RegExp(hostAt('c'))),
  ...table('trees', /02:00:00:00:00:03|\bc\b/),

  run: { run: async ({ a }) => ({ status: 0, output: (await a.show('summary')).name }), says: /^a$/ },
  health: command('health', /ready/),
  trace: command('trace p', /Out of to-[bd]/),
  capture: command('capture to-b --count 1', /1 frames captured/),
  ping: { run: (bench) => bench.ask(`ping c --count 1 --vid ${bench.vid}`), says: /1: .* ms/ },
  traceroute: {
    run: (bench) => bench.ask(`traceroute c --vid ${bench.vid}`),
    // Either side of the ring may win Fastpath's race.
    says: ({ mode }) => (mode === 'fastpath-trees' ? /^ +1 +[bd] .*\n +2 +c /m : /^ +1 +b .*\n +2 +c /m),
  },
  flush: {
    async run(bench) {
      const result = await bench.ask(`flush --address ${hostAt('c')}`);
      const known = [await bench.a.show('macs'), await bench.a.show('host-paths')];
      assert.doesNotMatch(JSON.stringify(known), new RegExp(hostAt('c')));
      await bench.talk();
      return result;
    },
    says: /Flushed 1 MAC/,
  },
  'clear counters': {
    async run({ lab, ask }) {
      const received = async () => (await lab.node('c').show('ports')).find(({ port }) => port === 'p').rxFrames;
      assert.ok((await received()) > 0, 'nothing was counted');
      await ask('clear counters --port p', 'c');
      assert.equal(await received(), 0);
      return ask('show ports', 'c');
    },
    says: /Counters were cleared on p \d+s ago/,
  },
  'clear adjacency': {
    async run(bench) {
      const result = await bench.ask('clear adjacency to-b');
      await bench.restore();
      await bench.talk();
      return result;
    },
    says: /Cleared the adjacency with \S+ on to-b/,
  },

  check: offline((file) => ['check', file], /^\S+ is a valid topology/),
  schema: offline(() => ['schema', 'bridge'], /"hello-interval"/),
  completion: offline(() => ['completion', 'bash'], /^complete -F _spbd spbd$/m),
  plan: offline((file) => ['plan', file, '--node', 'a'], /to-b/),
  sim: offline((file) => ['sim', file], /converged/i),
  ect: offline((file) => ['ect', 'compare', file, '--vids', '2'], /hash/),
  lab: { run: ({ spbd, lab }) => spbd('lab', 'wait', '--lab', lab.name), says: /converged/ },
  decode: {
    async run({ ask, spbd, directory }) {
      await ask(`capture to-b --count 1 --write ${join(directory, 'one.pcap')}`);
      return spbd('decode', join(directory, 'one.pcap'));
    },
    says: /^ *1 /,
  },

  datapath: {
    async run(bench) {
      const { a, datapath } = bench;
      const inKernel = async () => (await a.show('ports')).find(({ port }) => port === 'p').kernelFrames;
      const before = await inKernel();
      // A pair's first frame confirms its Fastpath, and the second gives that to the kernel.
      await bench.talk(3);
      const hasRisen = (await inKernel()) > before;
      return { status: 0, output: `${(await a.show('summary')).datapath === datapath} ${hasRisen}` };
    },
    says: ({ datapath }) => new RegExp(`true ${datapath === 'kernel'}`),
  },
  'state-dir': { run: ({ a }) => ({ status: 0, output: `${existsSync(join(a.stateDir, 'state.db'))}` }), says: /true/ },
  'api.listen': { run: ({ overTcp }) => overTcp('health'), says: /ready/ },
  'api.token-file': {
    async run({ overTcp, tokenFile }) {
      assert.notEqual((await overTcp('reload', '--dry-run')).status, 0);
      return overTcp('reload', '--dry-run', '--token-file', tokenFile);
    },
    says: /No change/,
  },
  'api.tls': {
    async run(bench) {
      const { api } = bench.process;
      const authority = new Authority(bench.directory);
      const { certFile, keyFile } = authority.issue('a');
      bench.process.api = { ...api, tls: { 'cert-file': certFile, 'key-file': keyFile } };
      await bench.restore();
      const result = await bench.overTcp('health', '--ca-file', authority.file);
      bench.process.api = api;
      await bench.restore();
      return result;
    },
    says: /ready/,
  },
  'ports.superframes': loading([{ key: 'ports.superframes', value: true, on: 'a' }], /true configured/, superframesOf),
  'ports.superframes-by-link': loading(
    [
      { key: 'ports.superframes', value: false, on: 'a' },
      { key: 'ports.superframes-by-link', value: true, on: 'a' },
    ],
    /^\w+ (?!configured$)/,
    superframesOf,
  ),
  'guest-limit': loading(
    [
      { key: 'services.ports.interface', value: 'vm*', on: 'a', index: 1 },
      { key: 'guest-limit', value: 1, on: 'a' },
    ],
    /bytes from 192.0.2.2[^]*vm2 +over-limit/,
    async (bench) => {
      const { a, lab } = bench;
      const [guest, far] = [lab.node('aq'), lab.node('cp')];
      for (const name of ['vm1', 'vm2'])
        await a.exec('sh', '-c', `ip link add name ${name} type veth peer name ${name} netns ${guest.namespace}`);
      await guest.exec('sh', '-ec', 'ip address add 192.0.2.1/24 dev vm1; ip link set dev vm1 up');
      await far.exec('sh', '-ec', 'ip address add 192.0.2.2/24 dev eth0');
      const { status, stdout } = await guest.run('ping', '-c', '1', '-w', '10', '192.0.2.2');
      const { output } = await bench.ask('show guests');
      await far.exec('sh', '-ec', 'ip address delete 192.0.2.2/24 dev eth0');
      await a.exec('sh', '-ec', 'ip link delete dev vm1; ip link delete dev vm2');
      return { status, output: stdout + output };
    },
  ),
  'services.host-interface': loading(
    [{ key: 'services.host-interface', value: 'own', on: 'a' }],
    /bytes from 192.0.2.2/,
    async ({ a, lab }) => {
      const far = lab.node('cp');
      await a.exec('ip', 'address', 'add', '192.0.2.1/24', 'dev', 'own');
      await far.exec('ip', 'address', 'add', '192.0.2.2/24', 'dev', 'eth0');
      const { status, stdout } = await a.run('ping', '-c', '1', '-w', '10', '192.0.2.2');
      await far.exec('ip', 'address', 'delete', '192.0.2.2/24', 'dev', 'eth0');
      return { status, output: stdout };
    },
  ),
  'services.ports.share-with-host': loading(
    [
      { key: 'services.ports.vlan', value: 20, on: 'a' },
      { key: 'services.ports.share-with-host', value: true, on: 'a' },
    ],
    /1 received/,
    async ({ a, lab }) => {
      const ends = [
        [a, 'p'],
        [lab.node('ap'), 'eth0'],
      ];
      const addresses = (verb) =>
        Promise.all(
          ends.map(([node, port], at) => node.exec('ip', 'address', verb, `192.0.2.${at + 1}/24`, 'dev', port)),
        );
      await addresses('add');
      const { status, stdout } = await lab.node('ap').run('ping', '-c', '1', '-w', '10', '192.0.2.1');
      await addresses('delete');
      return { status, output: stdout };
    },
  ),

  reload: loading([{ key: 'macs.ageing', value: '99s', on: 'a' }], /ageing 300s -> 99s/, async ({ a }, result) => {
    assert.equal((await a.show('config')).macs.ageing, '99s');
    return result;
  }),
  restart: {
    async run(bench) {
      const result = await bench.ask('restart');
      await bench.lab.converged();
      await bench.talk();
      return result;
    },
    says: ({ datapath }) => new RegExp(`^Restarted, .* on the ${datapath} datapath`),
  },
  'service add': change(
    (bench) => `service add ${serviceOf(bench)}:r --flood-limit 5`,
    /ports p and q -> p, q and r \(flood-limit 5\)/,
    async (bench) => assert.equal(await portsOf(bench), 'p q r to-b to-d'),
  ),
  'service remove': change(
    (bench) => `service remove ${serviceOf(bench)}:q`,
    /ports p and q -> p$/m,
    async (bench) => assert.equal(await portsOf(bench), 'p to-b to-d'),
  ),
  'port add': change('port add r', /^\+ port r$/m, async (bench) =>
    assert.equal(await portsOf(bench), 'p q r to-b to-d'),
  ),
  'port set': change('port set to-b --metric 25', /metric 10 -> 25/, async ({ a }) =>
    assert.equal((await a.show('config')).ports[0].metric, 25),
  ),
  'set overload': change('set overload on', /overload: false -> true/, async ({ lab }) =>
    assert.equal((await lab.node('d').show('nodes'))[0].overload, true),
  ),
  'port remove': change('port remove to-d', /^- port to-d/m, async ({ lab }) =>
    assert.equal((await lab.node('d').show('summary')).neighbors, 1),
  ),
  'service move': {
    async run(bench) {
      await bench.load(bench, [{ key: 'vlans', value: (place) => [vlanOf(place), vlanOf({ ...place, vid: 98 })] }]);
      const line = `service move ${serviceOf(bench)} --vid 98`;
      const result = await bench.ask(line);
      if (result.status !== 0) return result;
      await bench.ask(line, 'c');
      await eventually(async () => {
        assert.deepEqual(await bench.a.show('moves'), []);
        assert.equal((await bench.a.show('services'))[0].vid, 98);
      });
      return result;
    },
    says: /vid \d+ -> 98/,
  },
};
