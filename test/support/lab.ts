/**
 * Real daemons in namespaces, driven through `spbd lab`.
 *
 *   test('…', needsRoot, async (t) => {
 *     const lab = await deploy(t, { nodes: { a: {}, b: {} }, links: links('a:eth1 b:eth1') });
 *     await t.test('…', async () => assert.equal((await lab.node('a').show('neighbors'))[0].state, 'up'));
 *   });
 *
 * traffic.ts has pings, TCP and UDP; frames.ts sends and captures raw frames; frr.ts runs FRR.
 */
import assert from 'node:assert/strict';
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { getJson } from '../../daemon/client.ts';
import { mayCreateNamespaces } from '../../lab/netns/namespaces.ts';
import { run, scratch, spbd } from './cli.ts';
import { eventually } from './eventually.ts';

export { eventually };

/** Test options: skip without the right to make namespaces, except in CI, where the test runs and fails. */
export const needsRoot = {
  skip: mayCreateNamespaces() || process.env.CI ? false : 'network namespaces need root',
  timeout: 300_000,
};

let labs = 0;
export const uniqueName = () => `t${process.pid}-${++labs}`;

/** `links('a:eth1 b:eth1', 'b:eth2 h1:eth0')`, in the form of a topology file. */
export const links = (...pairs) => pairs.map((pair) => ({ endpoints: pair.split(' ') }));

export function succeeded({ status, stdout, stderr }) {
  assert.equal(status, 0, `exit status ${status}\n${stdout}${stderr}`);
  return stdout;
}

/** Writes `{defaults, nodes, links}`, or a whole topology document, to a file under a name of its own. */
export function topologyFile(t, topology) {
  const name = uniqueName();
  const file = join(scratch(t), 'topology.json');
  const given = topology.topology ?? topology;
  const defaults = { datapath: process.env.SPBD_TEST_DATAPATH, ...given.defaults };
  writeFileSync(file, JSON.stringify({ name, topology: { ...given, defaults } }, null, 2));
  return { name, file };
}

/** Returns once the network has converged. The lab is destroyed when the test ends. */
export async function deploy(t, topology, ...flags) {
  assert.ok(mayCreateNamespaces(), 'this test needs root, with CAP_SYS_ADMIN and CAP_NET_ADMIN');
  const { name, file } = topologyFile(t, topology);
  const lab = new TestLab(name);
  t.after(() => lab.destroy());
  succeeded(await spbd('lab', 'deploy', file, ...flags));
  lab.nodes = (await lab.inspect()).nodes.map((node) => new TestNode(lab, node));
  return lab;
}

class TestLab {
  nodes = [];
  children = new Set();

  constructor(name) {
    this.name = name;
  }

  get bridges() {
    return this.nodes.filter((node) => node.kind === 'bridge');
  }

  node(name) {
    return this.nodes.find((node) => node.name === name) ?? assert.fail(`the lab has no node ${name}`);
  }

  /** Any `spbd lab` command, which must succeed: `command('link', 'down', 'a:eth1')`, `command('node', 'kill', 'b')`. */
  async command(verb, ...args) {
    return succeeded(await spbd('lab', verb, '--lab', this.name, ...args));
  }

  async inspect() {
    return JSON.parse(await this.command('inspect', '--json'));
  }

  converged() {
    return this.command('wait');
  }

  async destroy() {
    for (const child of this.children) child.kill('SIGKILL');
    await this.command('destroy');
  }
}

/** Has the fields of a node in `spbd lab inspect --json`, as they were after the deployment. */
class TestNode {
  constructor(lab, inspected) {
    Object.assign(this, inspected, { lab });
    const addresses = inspected.addresses.map((address) => address.split('/')[0]);
    this.ipv4 = addresses.find((address) => !address.includes(':'));
    this.ipv6 = addresses.find((address) => address.includes(':'));
  }

  /** What `spbd show VIEW --json` prints, without the cost of a process. */
  show(view) {
    return getJson({ stateDir: this.stateDir }, `/api/v1/${view}`);
  }

  async drops(reason, port?) {
    const rows = (await this.show('drops')).filter((row) => row.reason === reason && (!port || row.port === port));
    return rows.reduce((sum, row) => sum + row.frames, 0);
  }

  /** Runs a command in the namespace and returns `{status, stdout, stderr}`. */
  run(...command) {
    return run('ip', ['netns', 'exec', this.namespace, ...command]);
  }

  /** Runs a command that must succeed and returns its output. */
  async exec(...command) {
    return succeeded(await this.run(...command));
  }

  /** Starts a command that runs beside the test, and ends with the lab at the latest. */
  start(...command) {
    const child = spawn('ip', ['netns', 'exec', this.namespace, ...command], { stdio: ['ignore', 'pipe', 'pipe'] });
    this.lab.children.add(child);
    const chunks = [];
    let stderr = '';
    child.stdout.on('data', (chunk) => chunks.push(chunk));
    child.stderr.on('data', (chunk) => (stderr += chunk));
    const output = () => Buffer.concat(chunks);
    const ended = once(child, 'close').then(([status, signal]) => {
      this.lab.children.delete(child);
      return { status: status ?? signal, stdout: output().toString(), stderr };
    });
    return {
      pid: child.pid,
      output,
      ended,
      says: (pattern) => eventually(() => assert.match(stderr + output(), pattern)),
      stop: (signal = 'SIGTERM') => (child.kill(signal), ended),
    };
  }
}
