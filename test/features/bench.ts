/** The network of ring.ts on real bridges, which a reload turns into any network that the simulator has run. */
import assert from 'node:assert/strict';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { requestJson } from '../../daemon/client.ts';
import { scratch, SPBD } from '../support/cli.ts';
import { deploy, eventually, links } from '../support/lab.ts';
import { packetSocket, until } from '../support/sockets.ts';
import { BRIDGES, documentOf, filesOf, hasIsids, idOf, LINKS, Ring } from './ring.ts';

const HOSTS = ['ap', 'aq', 'cp', 'cq'];
const LISTEN = '127.0.0.1:9329';

const post = (node, route, body = {}) =>
  requestJson({ stateDir: node.stateDir }, `/api/v1/${route}`, { method: 'POST', body });

/** Tests send these and no others, so hellos and the like can be told apart. */
const isOurs = (frame) => frame.includes('0a000000', 'hex');

/** What must be as in the simulator before a frame is sent. The VIDs of trees, and the ways of Fastpath's, are by chance. */
async function stateOf(show, mode) {
  const [{ neighbors, settled }, fdb] = [await show('summary'), await show('fdb')];
  const rows = fdb.map(({ vid, address, in: from, out }) => `${vid} ${address} ${from} ${out.toSorted()}`).sort();
  return { neighbors, settled, rows: hasIsids(mode) ? rows : rows.length };
}

export class Bench {
  datapath = process.env.SPBD_TEST_DATAPATH ?? 'kernel';

  /** `spbd` runs a command line. */
  static async deploy(t, spbd) {
    const bench = Object.assign(new Bench(), { spbd, directory: scratch(t) });
    bench.tokenFile = join(bench.directory, 'token');
    bench.topologyFile = join(bench.directory, 'ring.json');
    writeFileSync(bench.tokenFile, 'a-token-for-tests-0123456789\n');
    bench.process = { datapath: bench.datapath, api: { listen: LISTEN, 'token-file': bench.tokenFile } };
    const hosts = Object.fromEntries(HOSTS.map((name) => [name, { kind: 'host' }]));
    const lab = await deploy(t, {
      defaults: bench.process,
      nodes: { ...filesOf({ mode: 'spbm' }), ...hosts },
      links: links(...LINKS, ...HOSTS.map((host) => `${host[0]}:${host[1]} ${host}:eth0`)),
    });
    for (const host of HOSTS)
      await lab.node(host).exec('sh', '-c', 'echo 1 > /proc/sys/net/ipv6/conf/eth0/disable_ipv6');
    const listen = (node, port) => packetSocket(t, lab.node(node), port, { reads: true });
    // By the port whose output they hear.
    bench.customers = new Map(HOSTS.map((host) => [`${host[0]}:${host[1]}`, listen(host, 'eth0')]));
    const ends = LINKS.map((pair) => pair.split(' ')).flatMap((pair) => [pair, pair.toReversed()]);
    bench.backbone = new Map(ends.map(([near, far]) => [near, listen(...far.split(':'))]));
    return Object.assign(bench, { lab, a: lab.node('a') });
  }

  ask = (line, node = 'a') => this.spbd(...line.split(' '), '--state-dir', this.lab.node(node).stateDir);

  overTcp = async (...words) => {
    const { status, stdout, stderr } = await this.a.run(process.execPath, SPBD, ...words, '--url', LISTEN);
    return { status, output: stdout + stderr };
  };

  /** Writes the files of the present network, with further settings. */
  write(settings) {
    const files = filesOf(this.net.place, [...this.net.settings, ...settings]);
    writeFileSync(this.topologyFile, JSON.stringify(documentOf(files)));
    for (const name of BRIDGES) {
      const { config, stateDir } = this.lab.node(name);
      // A bridge keeps its SPSourceID when the key is removed, so the default is spelled out.
      const sourceId = this.mode === 'spbm' ? BRIDGES.indexOf(name) + 1 : undefined;
      const identity = { name, 'system-id': idOf(name), 'source-id': sourceId, 'state-dir': stateDir };
      writeFileSync(config, JSON.stringify({ ...identity, ...this.process, ...files[name] }));
    }
  }

  /** Becomes the network of that mode and role. */
  load({ mode, s2is, vid }, settings = []) {
    return this.become(new Ring({ mode, s2is, vid }, settings));
  }

  /** `net` must not have been used. The bridges in `anew` are stopped, and started with their new files. */
  async become(net, anew = []) {
    Object.assign(this, net.place, { net });
    const states = BRIDGES.map((name) => stateOf((table) => net.show(name, table), net.mode));
    this.states = await Promise.all(states);
    this.write([]);
    for (const name of anew) for (const action of ['stop', 'start']) await this.lab.command('node', action, name);
    await this.restore();
  }

  async restore() {
    this.write([]);
    await Promise.all(this.lab.bridges.map((node) => post(node, 'reload', { discardChanges: true })));
    await eventually(async () => {
      const states = this.lab.bridges.map((node) => stateOf((table) => node.show(table), this.mode));
      assert.deepEqual(await Promise.all(states), this.states);
    });
  }

  /** The hosts of a and c greet each other, from the second time on by what the bridges have learned. */
  talk(times = 2) {
    const net = new Ring(this.net.place, this.net.settings);
    for (let round = 0; round < times; round++) net.way();
    return this.repeat(net.script);
  }

  /** Sends what customers sent in the simulator, and expects the same bytes at the same ports. */
  repeat(script) {
    const sockets = [...this.customers, ...(hasIsids(this.mode) ? this.backbone : [])];
    const heard = () =>
      sockets.flatMap(([end, socket]) =>
        socket
          .read()
          .filter(isOurs)
          .map((frame) => `${end} ${frame.toString('hex')}`),
      );
    // No table shows the last step of a change, such as a Fastpath port that opens.
    return eventually(
      async () => {
        await Promise.all(this.lab.bridges.map((node) => post(node, 'flush')));
        heard();
        for (const { node, port, frame, journey } of script) {
          const copies = [...journey.deliveries, ...(hasIsids(this.mode) ? journey.hops : [])];
          const expected = copies.map((copy) => `${copy.node}:${copy.port} ${copy.frame.toString('hex')}`);
          const seen = [];
          this.customers.get(`${node}:${port}`).send(frame);
          await until(() => seen.push(...heard()) >= expected.length, 1);
          // A bridge that has answered has dealt with the frames that came before.
          for (const name of [node, 'b', node === 'a' ? 'c' : 'a']) await this.lab.node(name).show('changes');
          assert.deepEqual([...seen, ...heard()].sort(), expected.sort());
        }
      },
      { seconds: 10 },
    );
  }
}
