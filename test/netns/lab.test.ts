import assert from 'node:assert/strict';
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { chmodSync, chownSync, cpSync, readdirSync, readFileSync, realpathSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { test } from 'node:test';
import { TOOL_PATH } from '../../lab/netns/processes.ts';
import { run, scratch, SPBD } from '../support/cli.ts';
import { eventually, links, needsRoot, succeeded, topologyFile } from '../support/lab.ts';

const NOBODY = 65534;
const AS_NOBODY = ['setpriv', `--reuid=${NOBODY}`, `--regid=${NOBODY}`, '--clear-groups'];

const PAIR = {
  defaults: { services: [{ isid: 1000, ports: ['eth2'] }] },
  nodes: { a: {}, b: {}, h1: { kind: 'host', ipv4: '192.0.2.1/24' }, h2: { kind: 'host', ipv4: '192.0.2.2/24' } },
  links: links('a:eth1 b:eth1', 'a:eth2 h1:eth0', 'b:eth2 h2:eth0'),
};
const MISMATCHED = { nodes: { a: { area: '49.0001' }, b: { area: '49.0002' } }, links: links('a:eth1 b:eth1') };

/** A user with a directory of labs that no other test sees. */
function user(t, command = [process.execPath, SPBD], variables = {}) {
  // Registered before the directory's removal, so that it runs first.
  t.after(() => lab('destroy'));
  const home = scratch(t);
  const env = { ...process.env, ...variables, SPBD_LAB_DIR: home };
  const [program, ...words] = command;
  const lab = (...args) => run(program, [...words, 'lab', ...args], { env, cwd: home });
  return {
    home,
    lab,
    inspect: async () => JSON.parse(succeeded(await lab('inspect', '--json'))),
    /** Starts a command, and returns its process, with the `output` so far, once that matches. */
    async until(pattern, ...args) {
      const child = spawn(program, [...words, 'lab', ...args], { env, stdio: ['ignore', 'pipe', 'inherit'] });
      let output = '';
      child.stdout.on('data', (chunk) => (output += chunk));
      await eventually(() => assert.match(output, pattern));
      return Object.assign(child, { output });
    },
    async assertNothingLeft(name) {
      assert.deepEqual(readdirSync(home), []);
      assert.ok(!succeeded(await run('ip', ['netns', 'list'])).includes(`spbd-${name}-`));
      for (const name of ['SPBD_LAB_DIR', 'LEFT_BY']) assert.deepEqual(processesWith(`${name}=${home}\0`), []);
    },
  };
}

function processesWith(variable) {
  return readdirSync('/proc').filter((pid) => {
    try {
      return /^\d+$/.test(pid) && readFileSync(`/proc/${pid}/environ`, 'utf8').includes(variable);
    } catch {
      return false;
    }
  });
}

/** The checkout and Node may lie in root's home, in which case the user gets copies. */
async function ordinaryUser(t) {
  const [setpriv, ...flags] = AS_NOBODY;
  let command = [process.execPath, SPBD];
  const variables = {};
  if ((await run(setpriv, [...flags, ...command, 'lab', '--help'])).status !== 0) {
    const copy = scratch(t);
    chmodSync(copy, 0o755);
    for (const part of ['bin', 'dist', 'node_modules', 'package.json']) {
      cpSync(realpathSync(join(dirname(SPBD), '..', part)), join(copy, part), { recursive: true });
    }
    cpSync(process.execPath, join(copy, 'node'));
    command = [join(copy, 'node'), join(copy, 'bin/spbd.js')];
    variables.SPBD_TOOL_PATH = `${copy}:${TOOL_PATH}`;
  }
  const nobody = user(t, [...AS_NOBODY, ...command], variables);
  chownSync(nobody.home, NOBODY, NOBODY);
  return nobody;
}

for (const [who, makeUser] of Object.entries({ root: user, 'an ordinary user': ordinaryUser })) {
  test(`${who} can use every lab command`, needsRoot, async (t) => {
    const { home, lab, inspect, until, assertNothingLeft } = await makeUser(t);
    // Only root may load the kernel datapath.
    const defaults = { ...PAIR.defaults, ...(who !== 'root' && { datapath: 'auto' }) };
    // With no environment but this, only its namespace shows that the daemon is the lab's.
    const exec = ['env -i "PATH=$PATH" "LEFT_BY=$SPBD_LAB_DIR" setsid --fork sleep 600'];
    const nodes = { ...PAIR.nodes, h2: { ...PAIR.nodes.h2, exec } };
    const { name, file } = topologyFile(t, { ...PAIR, nodes, defaults });
    chmodSync(dirname(file), 0o755);
    const ping = () => lab('exec', 'h1', '--', 'ping', '-c1', '-W1', '192.0.2.2');

    await t.test('deploy returns a network that works, and refuses to deploy it twice', async () => {
      assert.match(succeeded(await lab('deploy', file)), /Converged: 1 adjacency/);
      const again = await lab('deploy', file);
      assert.deepEqual([again.status, /already deployed/.test(again.stderr)], [1, true]);
      succeeded(await ping());
      const { converged, rootless } = await inspect();
      assert.deepEqual({ converged, rootless }, { converged: true, rootless: who !== 'root' });
    });

    await t.test("exec finds spbd and the node's bridge, and passes the exit status on", async () => {
      assert.match(succeeded(await lab('exec', 'a', '--', 'spbd', 'show', 'neighbors')), /eth1 .*\bb\b.* up/);
      assert.equal((await lab('exec', 'a', '--', 'sh', '-c', 'exit 7')).status, 7);
      const stranger = await lab('exec', 'c', '--', 'true');
      assert.deepEqual([stranger.status, /nodes are a, b, h1, h2/.test(stranger.stderr)], [2, true]);
    });

    await t.test('a link takes a delay, and a host has run its commands', async () => {
      succeeded(await lab('link', 'set', 'a', 'b', '--delay', '30ms'));
      const output = succeeded(await lab('exec', 'h1', '--', 'ping', '-c1', '-W20', '192.0.2.2'));
      assert.ok(Number(/time=([\d.]+)/.exec(output)[1]) >= 60, output);
      succeeded(await lab('link', 'set', 'a', 'b', '--delay', 'none'));
      assert.equal(processesWith(`LEFT_BY=${home}\0`).length, 1);
    });

    await t.test('a link goes down and up by either end, and a daemon stops and starts', async () => {
      succeeded(await lab('link', 'down', 'b:eth1'));
      succeeded(await lab('node', 'kill', 'b'));
      const { links, nodes } = await inspect();
      assert.deepEqual([links[0].state, nodes[1].state], ['down', 'stopped']);
      succeeded(await lab('node', 'start', 'b'));
      assert.equal((await ping()).status, 1);
      succeeded(await lab('link', 'up', 'a', 'b'));
      succeeded(await lab('wait'));
      succeeded(await ping());
    });

    await t.test('metrics serves both bridges until Ctrl-C', async (t) => {
      const server = await until(/http:\S+ until/, 'metrics', '--port', '0');
      t.after(() => server.kill());
      const scrape = async () => (await fetch(/http:\S+/.exec(server.output)[0])).text();
      await eventually(async () =>
        assert.match(
          await scrape(),
          /^spbd_adjacency_up\{bridge="a",port="eth1"\} 1\nspbd_adjacency_up\{bridge="b",port="eth1"\} 1$/m,
        ),
      );
      server.kill('SIGINT');
      assert.deepEqual(await once(server, 'exit'), [0, null]);
    });

    await t.test('destroy leaves nothing, and can be repeated', async () => {
      succeeded(await lab('destroy', file));
      await assertNothingLeft(name);
      succeeded(await lab('destroy', name));
      succeeded(await lab('destroy'));
    });

    await t.test('the demo shows two different paths and an outage, and cleans up', async () => {
      const output = succeeded(await lab('demo'));
      const [before, after] = [...output.matchAll(/ath: (h1 → a → .* → f → h2)/g)].map((match) => match[1]);
      assert.ok(before && after && before !== after, output);
      assert.match(output, /Outage: \d+ ms/);
      assert.match(output, /Removed every daemon/);
      await assertNothingLeft(name);
    });
  });
}

test('a deployment that does not converge says why and undoes itself', needsRoot, async (t) => {
  const { lab, assertNothingLeft } = user(t);
  const { name, file } = topologyFile(t, MISMATCHED);
  const { status, stderr } = await lab('deploy', file, '--timeout', '6');
  assert.equal(status, 1);
  assert.match(stderr, /a:eth1 - b:eth1: (?=.*49\.0001)(?=.*49\.0002)/);
  await assertNothingLeft(name);
});

for (const [what, command, complaint, ...flags] of [
  ['fails', 'echo "no $((1 + 1))" >&2; exit 3', /In h, ".*" failed with exit status 3\.\n {2}no 2\n$/],
  ['does not end', 'sleep 600', /In h, ".*" has not ended after 0.5 s\. Put "&"/, '--timeout', '0.5'],
]) {
  test(`a host's command that ${what} is reported, and the deployment undone`, needsRoot, async (t) => {
    const { lab, assertNothingLeft } = user(t);
    const { name, file } = topologyFile(t, { nodes: { h: { kind: 'host', exec: [`sleep 600 & ${command}`] } } });
    const { status, stderr } = await lab('deploy', file, ...flags);
    assert.equal(status, 1);
    assert.match(stderr, complaint);
    await assertNothingLeft(name);
  });
}

test('Ctrl-C undoes a deployment', needsRoot, async (t) => {
  const { until, assertNothingLeft } = user(t);
  const { name, file } = topologyFile(t, MISMATCHED);
  const deploying = await until(/Started 2 daemons/, 'deploy', file);
  deploying.kill('SIGINT');
  assert.deepEqual(await once(deploying, 'exit'), [1, null]);
  await assertNothingLeft(name);
});

test(
  'destroy clears up after a crash, and spares a stranger that has the ID of a dead daemon',
  needsRoot,
  async (t) => {
    const { home, lab, until, inspect, assertNothingLeft } = user(t);
    const { name, file } = topologyFile(t, MISMATCHED);
    const deploying = await until(/Started 2 daemons/, 'deploy', file);
    deploying.kill('SIGKILL');
    await once(deploying, 'exit');

    const [a] = (await inspect()).nodes;
    process.kill(a.pid, 'SIGKILL');
    succeeded(await run('ip', ['netns', 'delete', a.namespace]));
    const stranger = spawn('sleep', ['60']);
    t.after(() => stranger.kill());
    const pidFile = join(home, name, 'a', 'spbd.pid');
    writeFileSync(pidFile, readFileSync(pidFile, 'utf8').replace(/^\d+/, `${stranger.pid}`));

    succeeded(await lab('destroy'));
    await assertNothingLeft(name);
    assert.deepEqual([stranger.exitCode, stranger.signalCode], [null, null]);
    succeeded(await lab('deploy', file, '--no-wait'));
  },
);
