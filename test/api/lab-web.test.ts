import assert from 'node:assert/strict';
import { once } from 'node:events';
import { request } from 'node:http';
import { test } from 'node:test';
import { LabWatch, VISITS_PER_ROUND } from '../../api/lab/watch.ts';
import { createApi } from '../../api/server.ts';
import { loadTopology, parseTopology } from '../../lab/topology.ts';
import { sourceOf, TOKEN } from '../support/api.ts';
import { linkName, openPage } from '../support/browser.ts';
import { eventually } from '../support/eventually.ts';
import { links } from '../support/lab.ts';
import { LONG } from '../support/long.ts';
import { ringsOfTen, serveLab } from '../support/sim-lab.ts';
import { ring, Story, topologyOf } from '../support/sim.ts';

const twin = { lags: [{ name: 'rack', id: 7, interfaces: ['eth5'] }], services: [{ isid: 1000, ports: ['rack'] }] };
const MIXED = {
  nodes: {
    a: { services: [{ isid: 1000, ports: ['eth3'] }] },
    b: twin,
    c: twin,
    edge: { role: 's2is' },
    odd: { vlans: [77] },
    site: { lags: [{ name: 'uplink', interfaces: ['eth1', 'eth2'] }], services: [{ isid: 1, ports: ['uplink'] }] },
    hub: { kind: 'hub' },
    h1: { kind: 'host' },
  },
  links: links(
    ...['a:eth1 hub:a', 'b:eth1 hub:b', 'c:eth1 hub:c', 'b:eth2 c:eth2', 'b:eth5 site:eth1', 'c:eth5 site:eth2'],
    ...['a:eth3 h1:eth0', 'a:eth4 odd:eth1', 'a:eth5 edge:eth1', 'a:eth6 edge:eth2'],
  ),
};
const named = (...pairs) => pairs.map((pair) => linkName(...pair.split('-')));

async function simulatedLab(t, topology) {
  const net = new Story(topology);
  net.runUntilConverged();
  return { net, ...(await serveLab(t, net, topology)) };
}

test("a lab's page", async (t) => {
  const { net, url, invitation } = await simulatedLab(t, parseTopology({ topology: MIXED }));
  const { page, shows, says, middleOf, places, faults, requests } = await openPage(t, url);
  const writes = () => requests.filter((address) => address.includes('/lab/links/')).length;
  const click = async (end) => page.mouse.click(...(await middleOf(end)));

  await t.test('shows every node, segment and LAG, and why a link has no adjacency', async () => {
    await shows('.bridge.full', ['a', 'b', 'c', 'odd', 'site']);
    await shows('.s2is', ['edge']);
    await shows(':is(.hub, .host)', ['hub', 'h1']);
    await shows('.link.lag.up', named('b-site', 'c-site'));
    await shows('.link.unusable', named('a-odd'));
    await shows('.troubled', ['a', 'odd']);
    await says('#faults', /a:eth4 – odd:eth1[^]*its VLANs are 77/);
    await says('#segments', /^a:eth1, b:eth1, c:eth1\s+3 bridges/);
    await says('#lags', /rack on b\s+up\s+eth5 distributing · active-active with c/);
  });

  await t.test('without the token, changes nothing and says why', async () => {
    await click('b:eth2');
    await says('#notice', /open the whole address/);
    assert.equal(writes(), 0);
    await page.goto(invitation);
    await says('#identity', /^Lab$/);
    assert.doesNotMatch(page.url(), /token/);
  });

  await t.test('does not take a drag that starts on a link for a click', async () => {
    const [before, [x, y]] = [await places(), await middleOf('b:eth2')];
    await page.mouse.move(x, y);
    await page.mouse.down();
    await page.mouse.move(x + 12, y + 5, { steps: 2 });
    await page.mouse.up();
    assert.notDeepEqual(await places(), before);
    assert.equal(writes(), 0);
  });

  await t.test('cuts by click and mends by keyboard, and the tree moves', async () => {
    await page.selectOption('#service', '1000/4051');
    await shows('.link.lit', named('a-hub', 'b-hub', 'c-hub'));
    await click('c:eth1');
    await shows('.link.cut', named('c-hub'));
    await shows('.link.lit', named('a-hub', 'b-hub', 'b-c'));
    await page.press('#links [aria-label="Mend c:eth1 – hub:c"]', 'Enter');
    await shows('.link.lit', named('a-hub', 'b-hub', 'c-hub'));
    assert.equal(await page.getAttribute(':focus', 'aria-label'), 'Cut c:eth1 – hub:c');
  });

  await t.test('tells parallel links apart, and undoes a cut', async () => {
    const carriers = () => ['a:eth5', 'a:eth6'].map((end) => net.link(end).carrier);
    await click('a:eth6');
    await eventually(() => assert.deepEqual(carriers(), [true, false]));
    await page.click('#notice :text("Undo")');
    await eventually(() => assert.deepEqual(carriers(), [true, true]));
  });

  await t.test('takes a write only with the token, from its own origin, as JSON', async () => {
    const good = { authorization: `Bearer ${TOKEN}`, 'content-type': 'application/json' };
    const status = async (path, headers, body?) => {
      const options = { path, headers, method: body ? 'PUT' : 'GET', agent: false };
      return (await once(request(url, options).end(body), 'response'))[0].resume().statusCode;
    };
    const cut = (headers, end = 'b:eth2', state = 'down') =>
      status(`/api/v1/lab/links/${end}`, { ...good, ...headers }, JSON.stringify({ state }));
    assert.equal(await cut({ authorization: '' }), 401);
    assert.equal(await cut({ authorization: 'Bearer another' }), 401);
    assert.equal(await cut({ origin: 'http://other.example' }), 403);
    assert.equal(await cut({ 'content-type': 'text/plain' }), 415);
    assert.equal(await cut({}, 'b:eth2', 'sideways'), 400);
    assert.equal(await cut({}, 'b:eth9'), 404);
    assert.equal(await status('/api/v1/lab', { host: 'other.example' }), 403);
    assert.equal(await status('/bridges/a/api/v1/config', good), 403);
    assert.equal(await status('/bridges/hub/', {}), 404);
    assert.equal(net.link('b:eth2').carrier, true);
    const read = async (path) => (await fetch(new URL(`/api/v1/${path}`, url))).json();
    assert.deepEqual(await read('lab/links/b:eth2'), { state: 'up' });
    assert.equal(await cut({}), 200);
    assert.deepEqual(await read('lab/links/b:eth2'), { state: 'down' });
    assert.match(JSON.stringify(await read('openapi.json')), /There is no route GET \/api\/v1\/openapi\.json\."/);
    assert.equal(net.link('b:eth2').carrier, false);
  });

  await t.test("and a bridge's own page has its segment and its LAG", async (t) => {
    const api = createApi(sourceOf(net, 'b'));
    t.after(() => api.close());
    await page.goto(`${await api.listen({ host: '127.0.0.1', port: 0 })}/#service=1000/4051`);
    await shows('.link.lit', named('a-c.01', 'b-c.01', 'c-c.01'));
    await shows('.link.lag', named('b-rack', 'c-rack'));
    await says('#segments', /eth1\s+3 bridges\s+The designated IS is c\./);
    await says('#lags', /rack\s+up/);
  });

  await t.test('lights the ways of VLANs that have no database', async (t) => {
    const member = { services: [{ vid: 100, ports: ['c100'] }] };
    for (const mode of ['fastpath', 'fastpath-trees']) {
      const defaults = { vlans: [{ vid: 100, mode }] };
      const lab = await simulatedLab(
        t,
        topologyOf({ links: ring('a b c'), defaults, nodes: { a: member, b: member } }),
      );
      lab.net.unicast(100, 'a', 'b');
      await page.goto(`${lab.invitation}&service=null/100`);
      await shows('.fastpath', ['a', 'b', 'c']);
      await shows('.link.lit', mode === 'fastpath' ? named('a-b') : named('a-b', 'a-c'));
      await click('a:to-b');
      await shows('.link.cut', named('a-b'));
      lab.net.unicast(100, 'a', 'b');
      lab.net.advance(1000);
      await shows('.link.lit', named('a-c', 'b-c'));
    }
    await page.goto(`${(await simulatedLab(t, loadTopology('examples/static.yaml'))).url}#service=3000/300`);
    await shows('.link.lit', named('a-b', 'b-c'));
  });

  const count = LONG ? 200 : 40;
  await t.test(`stays readable with ${count} bridges, and asks only a few at a time`, async (t) => {
    const lab = await simulatedLab(t, ringsOfTen(count));
    const watch = new LabWatch(() => lab.source);
    await Promise.all([watch.picture(), watch.picture(), watch.picture()]);
    assert.equal(new Set(lab.asked).size, VISITS_PER_ROUND);

    await page.goto(lab.invitation);
    await eventually(async () => assert.equal(await page.locator('.bridge:not(.unknown)').count(), count), {
      seconds: 90,
    });
    const before = await places();
    lab.net.link('site2-3', 'site2-4').cut();
    lab.net.advance(3000);
    await shows('.link.cut', [linkName('site2-3', 'site2-4')]);
    assert.deepEqual(await places(), before);

    for (const key of ['0', '+', '+']) {
      await page.press('#map', key);
      const boxes = await page.$$eval('.named > text', (all) =>
        all.map((text) => text.getBoundingClientRect().toJSON()),
      );
      const overlap = (a, b) => a !== b && a.left < b.right && b.left < a.right && a.top < b.bottom && b.top < a.bottom;
      assert.ok(boxes.length > 0, 'some names are shown');
      assert.deepEqual(
        boxes.filter((box) => boxes.some((other) => overlap(box, other))),
        [],
      );
    }
    await page.fill('#find', 'site2-3');
    await says('#bridges', /^site2-3\s+\w[^\n]*$/);

    // Where links are too short to aim at, a click on one only zooms in.
    for (const key of '0---') await page.press('#map', key);
    const [far, written] = [await places(), writes()];
    await page.dispatchEvent('.link .band', 'click');
    assert.notDeepEqual(await places(), far);
    assert.equal(writes(), written);
  });

  assert.deepEqual(faults, []);
});
