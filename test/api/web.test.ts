import assert from 'node:assert/strict';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { createApi } from '../../api/server.ts';
import { Token } from '../../api/token.ts';
import { readDocument } from '../../daemon/config/document.ts';
import { withS2is } from '../../lab/sim/with-s2is.ts';
import { parseTopology } from '../../lab/topology.ts';
import { sourceOf } from '../support/api.ts';
import { linkName, openPage } from '../support/browser.ts';
import { scratch } from '../support/cli.ts';
import { eventually } from '../support/eventually.ts';
import { LONG } from '../support/long.ts';
import { needsSharedData, sharedData } from '../support/shared.ts';
import { converged, ring, Story } from '../support/sim.ts';

/** Serves a simulated bridge on loopback. With a token, it behaves as it would on another address. */
async function serve(t, net, name, token?) {
  const api = createApi(sourceOf(net, name), token);
  t.after(() => api.close());
  const url = await api.listen({ host: '127.0.0.1', port: 0 });
  // The guard asks the listener where it is bound, and demands the token off loopback.
  if (token) t.mock.method(api.server, 'address', () => ({ address: '192.0.2.1' }));
  return url;
}

test('bridges that come and go leave the others in their places', async (t) => {
  const net = converged({ links: [...ring('a b c d'), 'c-e'] });
  net.node('e').stop();
  net.advance(120_000);
  const { page, shows, places, faults } = await openPage(t, await serve(t, net, 'a'));
  await shows('.bridge', ['a', 'b', 'c', 'd']);
  const before = await places();

  net.node('e').start();
  net.runUntilConverged();
  await shows('.bridge', ['a', 'b', 'c', 'd', 'e']);
  net.node('b').kill();
  net.runUntilConverged();
  await shows('.lost', ['b']);
  await shows('.link.cut', [linkName('a', 'b'), linkName('b', 'c')]);
  const after = await places();
  assert.deepEqual({ ...after, ...before }, after);

  await page.click('#redraw');
  await shows('.link.cut', []);
  await assert.rejects(page.evaluate("document.body.innerHTML = '<b>markup</b>'"), /TrustedHTML/);
  assert.deepEqual(
    faults.filter((fault) => !/TrustedHTML/.test(fault)),
    [],
  );
});

test('off loopback the page works with the token as a password', async (t) => {
  const [file, password] = [join(scratch(t), 'token'), 'f3a9c1d07be24856f3a9c1d07be24856'];
  writeFileSync(file, password, { mode: 0o600 });
  const net = converged({ links: ring('a b c') });
  const url = await serve(t, net, 'a', new Token(file));
  assert.equal((await fetch(url)).status, 401);
  const { shows, faults } = await openPage(t, url, { httpCredentials: { username: 'anyone', password } });
  await shows('.bridge', ['a', 'b', 'c']);
  net.link('b', 'c').cut();
  net.runUntilConverged();
  await shows('.link.cut', [linkName('b', 'c')]);
  assert.deepEqual(faults, []);
});

const LARGE = LONG ? 'kdl' : 'vtlwavenet2011';

test(`the page stays usable with all bridges of ${LARGE}`, needsSharedData, async (t) => {
  const document = readDocument(sharedData(`topologies/${LARGE}.yaml`));
  const members = Object.keys(document.topology.nodes).filter((_, index) => index % (LONG ? 60 : 10) === 0);
  for (const name of members) document.topology.nodes[name] = { services: [{ isid: 7, ports: ['c7'] }] };
  const net = new Story(withS2is(parseTopology(document)));
  const full = net.running.find((node) => node.config.role === 'full').name;
  net.runUntilConverged();
  const { page, shows, places, faults } = await openPage(t, await serve(t, net, full));
  await shows('.bridge', net.nodes.keys());

  // What is lit is where a real broadcast goes.
  const flooded = () => {
    const { deliveries } = net.broadcast(7, members[0]);
    assert.equal(deliveries.length, members.length - 1);
    return new Set(deliveries.flatMap(({ path }) => path.slice(1).map((name, index) => linkName(path[index], name))));
  };
  await page.selectOption('#service', '7/4051');
  await page.selectOption('#source', { label: members[0] });
  await shows('.link.lit', flooded());

  const whole = await places();
  const sought = members.at(-1);
  await page.fill('#find', sought.toUpperCase());
  await page.press('#find', 'Enter');
  await shows('.found', [sought]);
  const [map, mark] = [await page.locator('#map').boundingBox(), await page.locator('.found circle').boundingBox()];
  assert.ok(Math.abs(mark.x + mark.width / 2 - map.x - map.width / 2) < 2);
  assert.ok(await page.isVisible('.found text'));

  for (const key of ['ArrowLeft', '-']) {
    const before = await places();
    await page.press('#map', key);
    assert.notDeepEqual(await places(), before);
  }
  await page.press('#map', '0');
  await eventually(async () => assert.deepEqual(await places(), whole));
  assert.deepEqual(faults, []);
});
