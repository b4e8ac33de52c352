import assert from 'node:assert/strict';
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { request } from 'node:http';
import { test } from 'node:test';
import { linkName, openPage } from '../support/browser.ts';
import { SPBD, spbd } from '../support/cli.ts';
import { backboneFrame, customerFrame, sendFrames } from '../support/frames.ts';
import { deploy, links, needsRoot } from '../support/lab.ts';

const MARKUP = '<img src=x onerror=alert(1)><b>north';

/** Two equal paths join west and east, and the two default VLANs take one each. */
const services = [
  { isid: 1000, vid: 4051 },
  { isid: 2000, vid: 4052 },
];
const DIAMOND = {
  nodes: { west: { services }, north: { name: MARKUP }, south: { role: 's2is' }, east: { services } },
  links: links('west:eth1 north:eth1', 'west:eth2 south:eth1', 'east:eth1 north:eth2', 'east:eth2 south:eth2'),
};
const via = (middle) => [linkName('west', middle), linkName(middle, 'east')];

async function labWeb(t, lab, ...node) {
  const child = spawn(process.execPath, [SPBD, 'lab', 'web', '--lab', lab.name, ...node, '--port', '0']);
  t.after(() => child.kill());
  const [said] = await once(child.stdout, 'data');
  return /http:\S+/.exec(said)[0];
}

test('the web page of a real bridge', needsRoot, async (t) => {
  const lab = await deploy(t, DIAMOND);
  const url = await labWeb(t, lab, 'west');
  const { page, shows, says, middleOf, places, faults, requests } = await openPage(t, url);

  await t.test('draws the network, with the S2IS and this bridge marked', async () => {
    await shows('.bridge', ['west', MARKUP, 'south', 'east']);
    await shows('.link.up', [...via(MARKUP), ...via('south')]);
    await shows('.s2is', ['south']);
    await shows('.local', ['west']);
  });

  await t.test('shows a host name that is markup as text', async () => {
    await says('#neighbors', /<img src=x onerror=alert\(1\)><b>north/);
    assert.ok((await page.locator('#source option').allTextContents()).includes(MARKUP));
    assert.equal(await page.locator('img[onerror], b').count(), 0);
  });

  await t.test('lights the tree of a service, an ECT and a source, and a path', async () => {
    await page.selectOption('#service', '2000/4052');
    await shows('.link.lit', via('south'));
    await shows('.member', ['west', 'east']);
    await page.click('#clear');
    await shows('.link.lit', []);
    await page.selectOption('#ect', '2');
    await shows('.link.lit', [...via('south'), linkName('west', MARKUP)]);
    await page.click(`.bridge[data-id="${lab.node('east').systemId}"] path`);
    await shows('.link.lit', [...via('south'), linkName('east', MARKUP)]);
    await page.selectOption('#target', { label: 'west' });
    await says('#caption', /2 hops under ECT 2: east → south → west/);
    await shows('.link.lit', via('south'));
  });

  await t.test('shows a cut link and the new tree without a reload, and nothing moves', async () => {
    await page.click('#clear');
    await page.selectOption('#service', '1000/4051');
    await shows('.link.lit', via(MARKUP));
    const before = await places();
    await lab.command('link', 'down', 'east:eth1');
    await shows('.link.cut', [linkName(MARKUP, 'east')]);
    await shows('.link.lit', via('south'));
    assert.deepEqual(await places(), before);
    await lab.command('link', 'up', 'east:eth1');
    await shows('.link.cut', []);
    await shows('.link.lit', via(MARKUP));
  });

  await t.test('counts drops and lists events as they happen', async () => {
    const header = { to: lab.node('west').systemId, from: lab.node('east').systemId, vid: 4051, isid: 1000 };
    await sendFrames(lab.node('south'), 'eth1', [backboneFrame(header, customerFrame({ text: 'wrong way' }))]);
    await says('#drops', /rpfc on eth2\s+1\b/);
    await lab.command('link', 'down', 'west:eth1');
    await shows('.link.cut', [linkName('west', MARKUP)]);
    await says('#events', /<b>north \([\d:]+\) is down/);
    assert.equal(await page.locator('img[onerror], b').count(), 0);
    await lab.command('link', 'up', 'west:eth1');
  });

  await t.test('says when the bridge has gone, and recovers', async () => {
    await lab.command('node', 'kill', 'west');
    await says('#connection', /not running\. This is how things stood at/);
    await lab.command('node', 'start', 'west');
    await says('#connection', /^Live$/);
    await shows('.link.lit', via(MARKUP));
  });

  await t.test('needs nothing from elsewhere, and breaks none of its own rules', () => {
    assert.deepEqual(
      requests.filter((address) => !address.startsWith(url)),
      [],
    );
    assert.equal(requests.filter((address) => address === url).length, 1);
    assert.deepEqual(faults, []);
  });

  await t.test('on an S2IS shows its neighbors only, and says so', async (t) => {
    const south = await openPage(t, await labWeb(t, lab, 'south'));
    await south.shows('.link.up', via('south'));
    await south.shows('.unknown', ['west', 'east']);
    await south.says('#adoptions', /By (west|east)\s+adopted/);
    await south.says('#caption', /knows only its neighbors/);
    assert.ok(await south.page.isDisabled('#service'));
    assert.deepEqual(south.faults, []);
  });

  await t.test('comes through a relay that passes no write, other route or other origin', async () => {
    const status = async (path, options = {}) => {
      const [response] = await once(request(url, { path, agent: false, ...options }).end(), 'response');
      return response.resume().statusCode;
    };
    const summary = '/api/v1/summary';
    assert.equal(await status(summary), 200);
    for (const table of ['order', 'turns', 'repairs', 'locks?limit=13', 'host-paths?limit=13', 'trees?limit=13'])
      assert.equal(await status(`/api/v1/${table}`), 200, table);
    assert.equal(await status('/api/v1/services', { method: 'POST' }), 403);
    assert.equal(await status('/api/v1/config'), 403);
    assert.equal(await status(summary, { headers: { host: 'other.example' } }), 403);
    assert.equal(await status(summary, { headers: { origin: 'http://other.example' } }), 403);
    assert.equal(await status(summary, { headers: { 'sec-fetch-site': 'cross-site' } }), 403);
    const taken = await spbd('lab', 'web', '--lab', lab.name, 'west', '--port', new URL(url).port);
    assert.match(taken.stderr, /Choose another with --port/);
  });

  await t.test('with no node is that of the whole lab, where a click cuts a real link', async (t) => {
    const invitation = await labWeb(t, lab);
    await page.goto(invitation);
    await shows('.link.up', [...via('north'), ...via('south')]);
    await page.selectOption('#service', '1000/4051');
    await shows('.link.lit', via('north'));
    await page.mouse.click(...(await middleOf('east:eth1')));
    await shows('.link.lit', via('south'));
    await shows('.link.cut', [linkName('north', 'east')]);
    assert.match(await lab.node('east').exec('ip', 'link', 'show', 'eth1'), /state DOWN/);

    await lab.command('link', 'up', 'east:eth1');
    await shows('.link.lit', via('north'));
    await says('#problems', /^$/);
    await lab.command('link', 'set', 'west:eth2', '--delay', '2ms');
    await says('#links', /west:eth2 – south:eth1\s+Cut\s+delay 2ms/);
    await lab.command('link', 'silence', 'east:eth1');
    await shows('.link.silent', [linkName('north', 'east')]);
    await page.mouse.click(...(await middleOf('east:eth1')));
    await shows('.link.silent', []);
    await lab.command('link', 'down', 'east:eth1');
    await says('#problems', /east: <img src=x onerror=alert\(1\)><b>north/);
    assert.equal(await page.locator('img[onerror], b').count(), 0);

    const [own] = await Promise.all([page.waitForEvent('popup'), page.click('#bridges a:text-is("south")')]);
    await own.waitForSelector('#adoptions :text("adopted")');
    assert.equal((await fetch(new URL('bridges/south/api/v1/config', invitation))).status, 403);
    await lab.command('node', 'stop', 'south');
    await shows('.s2is.lost', ['south']);
    await says('#faults', /south is stopped/);
    await lab.destroy();
    await says('#connection', /is no longer deployed/);
    assert.deepEqual(faults, []);
  });
});
