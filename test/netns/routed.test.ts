import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { test } from 'node:test';
import { parse } from 'yaml';
import { spbd } from '../support/cli.ts';
import { deploy, eventually, needsRoot, succeeded } from '../support/lab.ts';
import { reaches, transferTcp } from '../support/traffic.ts';

test('a service that names its path is added, probed, protected and restored', needsRoot, async (t) => {
  const { topology } = parse(readFileSync(new URL('../../examples/routed.yaml', import.meta.url), 'utf8'));
  topology.nodes.a = { role: 's2is' };
  const lab = await deploy(t, topology);
  const [a, b, c, d, h1, h2] = 'a b c d h1 h2'.split(' ').map((name) => lab.node(name));
  const ask = async (node, line) => succeeded(await spbd(...line.split(' '), '--state-dir', node.stateDir));
  const sendsOn = (vid) =>
    eventually(async () => {
      for (const end of [a, c]) {
        const { vid: active, state } = (await end.show('routed-paths')).find((row) => row.active);
        assert.deepEqual([active, state], [vid, 'up']);
      }
    });
  const crosses = async (middle) => {
    const counts = async () => (await middle.show('ports')).find(({ port }) => port === 'eth1');
    const before = await counts();
    await reaches(h1, h2.ipv4, { size: 1500 });
    const { sent, received } = await transferTcp(h1, h2, { bytes: 300_000 });
    assert.deepEqual(received, sent);
    const inKernel = (await middle.show('summary')).datapath === 'kernel';
    const field = inKernel ? 'kernelFrames' : 'rxFrames';
    assert.ok(
      (await counts())[field] - before[field] > (inKernel ? 5 : 200),
      `the transfer did not cross ${middle.name}`,
    );
  };

  assert.match(await ask(c, 'show routed-paths'), /300 +working +a > b > c +down +yes +a announces no path/);
  await ask(a, 'service add 3000:eth3 --path c,b,a --protection-vid 301 --protection-path c,d,a');
  await sendsOn(300);
  await crosses(b);
  assert.match(await ask(c, 'traceroute a --vid 300'), /1 +b\b[^]*2 +a\b/);
  await ask(a, 'ping c --vid 301 --count 1');

  await lab.command('link', 'down', 'b:eth2');
  await sendsOn(301);
  await ask(c, 'restart');
  await crosses(d);
  assert.match((await a.show('problems')).map(({ message }) => message).join(), /I-SID 3000 .* joins c and b/);

  await lab.command('link', 'up', 'b:eth2');
  await sendsOn(300);
  await crosses(b);
});
