import assert from 'node:assert/strict';
import { test } from 'node:test';
import { Validator } from '@seriousme/openapi-schema-validator';
import { MOST_STREAMS } from '../../api/limits.ts';
import { TABLES } from '../../daemon/tables.ts';
import { Topology } from '../../protocols/spb/tables/shapes.ts';
import { serveApi, sourceOf } from '../support/api.ts';
import { spbd } from '../support/cli.ts';
import { eventually } from '../support/eventually.ts';
import { converged, ethernet, ring, withRole } from '../support/sim.ts';

const square = (more?) => converged({ links: ring('a b c d'), services: { 1000: ['a', 'c'] }, ...more });
const pairs = (links) => links.map((link) => `${link.a ?? link.parent}-${link.b ?? link.child}`).sort();

test('the topology has each parallel link, and loses one that is cut', async (t) => {
  const net = square({ links: [...ring('a b c d'), ['a-b', { metric: 30 }]], nodes: withRole('s2is', 'd') });
  const { get } = await serveApi(t, sourceOf(net, 'a'));
  const map = await get('topology');
  assert.deepEqual(Topology.parse(map), map);
  assert.deepEqual(pairs(map.links), ['a-b', 'a-b', 'a-d', 'b-c', 'c-d']);
  assert.deepEqual(
    map.links.slice(0, 2).map(({ metric }) => metric),
    [10, 30],
  );
  assert.deepEqual(
    map.nodes.map(({ role }) => role),
    ['full', 'full', 'full', 's2is'],
  );
  net.link('b', 'c').cut();
  net.runUntilConverged();
  assert.deepEqual(pairs((await get('topology')).links), ['a-b', 'a-b', 'a-d', 'c-d']);

  const simple = await serveApi(t, sourceOf(net, 'd'));
  assert.equal((await simple.get('topology')).complete, false);
  assert.match((await simple.get('paths?to=a')).message, /d is an S2IS.*Ask a Full IS/);
});

test('a third bridge tells the path that frames take, and the tree of a service', async (t) => {
  const net = square();
  const { get, stateDir } = await serveApi(t, sourceOf(net, 'd'));
  const [first, second] = await get(`paths?from=a&to=${net.node('c').config.systemId}`);
  assert.deepEqual(first.path, net.unicast(1000, 'a', 'c').pathTo('c'));
  assert.deepEqual([first.cost, second.path], [20, ['a', 'd', 'c']]);
  assert.deepEqual(pairs((await get('tree?source=a')).links), ['a-b', 'a-d', 'b-c']);
  assert.deepEqual(pairs((await get('tree?source=a&isid=1000')).links), ['a-b', 'b-c']);
  assert.deepEqual(pairs((await get('tree?source=a&isid=1000&ect=2')).links), ['a-d', 'd-c']);
  for (const unknown of ['paths?to=z', 'paths?to=a&vid=7', 'tree?isid=5']) {
    assert.equal((await get(unknown)).statusCode, 404, unknown);
  }
  const { stdout } = await spbd('show', 'paths', '--from', 'a', '--to', 'c', '--state-dir', stateDir);
  assert.match(stdout, /^4052 +2 +20 +2 +a > d > c$/m);
});

test('a long table is whole, sorted, filtered and paged, and lets the event loop turn', async (t) => {
  const net = square();
  const addresses = Array.from({ length: 25_000 }, (_, index) => {
    const digits = (Math.imul(index, 0x9e3779b1) >>> 0).toString(16).padStart(8, '0');
    return `0a:00:${digits.match(/../g).join(':')}`;
  });
  for (const from of addresses) net.send('a', 'c1000', ethernet({ from, to: addresses[0] }));
  const source = sourceOf(net, 'a');
  let turnedMeanwhile = false;
  function* macs() {
    let turned = false;
    setImmediate(() => (turned = true));
    yield* source.tables.macs();
    turnedMeanwhile = turned;
  }
  const { call, get, stateDir } = await serveApi(t, { tables: { ...source.tables, macs } });
  const listed = (rows) => rows.map(({ address }) => address);
  addresses.sort();
  const page = await call('/api/v1/macs?isid=1000&offset=20000&limit=3');
  assert.deepEqual([listed(page.body), page.headers['x-total-count']], [addresses.slice(20_000, 20_003), '25000']);
  assert.ok(turnedMeanwhile);
  assert.deepEqual(listed(await get('macs')), addresses);
  assert.deepEqual(listed(await get('macs?offset=7')), addresses.slice(7));
  assert.deepEqual(listed(await get(`macs?address=${addresses[9].toUpperCase()}`)), [addresses[9]]);
  assert.deepEqual(await get('macs?port=c1000&isid=2000'), []);
  assert.deepEqual(
    (await get('fdb?port=to-b&kind=unicast&vid=4051')).map(({ bridge }) => bridge),
    ['b', 'c'],
  );

  const show = (...args) => spbd('show', ...args, '--state-dir', stateDir);
  assert.match((await show('macs', '--limit', '2')).stdout, /^\(2 of 25000 rows\)$/m);
  const [unsuited, zero] = await Promise.all([show('neighbors', '--vid', '1'), show('macs', '--limit', '0')]);
  assert.deepEqual([unsuited.status, zero.status], [2, 2]);
  assert.match(unsuited.stderr, /neighbors takes port, bridge, state, limit, offset/);
  assert.match(zero.stderr, /limit: must be a whole number from 1 to 10000/);
});

async function streaming(t) {
  const state = { events: [], changedAt: 0 };
  const served = await serveApi(t, { tables: { events: () => state.events }, changedAt: () => state.changedAt });
  const follow = async (headers = {}) => {
    const response = await served.open('/api/v1/events/stream', { headers });
    const client = { response, text: '', ids: () => [...client.text.matchAll(/^id: (\d+)$/gm)].map(([, id]) => +id) };
    response.on('data', (chunk) => (client.text += chunk)).on('error', () => {});
    return client;
  };
  return { ...served, state, follow };
}

test('the stream sends new events, resumes after an ID, and owns up to a gap', async (t) => {
  const { state, follow } = await streaming(t);
  state.events = [{ id: 5 }, { id: 6 }];
  const [fresh, resumed, late] = [
    await follow(),
    await follow({ 'last-event-id': 5 }),
    await follow({ 'last-event-id': 1 }),
  ];
  state.events.push({ id: 7, message: 'two\n\nid: 99' });
  state.changedAt++;
  await eventually(() => assert.deepEqual([fresh.ids(), resumed.ids(), late.ids()], [[7], [6, 7], [5, 6, 7]]));
  assert.match(late.text, /^event: missed\ndata: {"events":3}$/m);
  assert.doesNotMatch(resumed.text, /missed/);
  await eventually(() => assert.equal(fresh.text.match(/^event: changed$/gm).length, 2));
});

test('a client that stops reading has nothing queued for it, and clients are counted', async (t) => {
  const { state, follow } = await streaming(t);
  const [slow, quick] = [await follow(), await follow()];
  slow.response.pause();
  const message = 'x'.repeat(16_000);
  state.events = Array.from({ length: 2000 }, (_, index) => ({ id: index + 1, message }));
  await eventually(() => assert.ok(quick.text.includes('id: 1\n')));
  state.events = [{ id: 2001 }];
  slow.response.resume();
  await eventually(() => assert.equal(slow.ids().at(-1), 2001));
  assert.equal(slow.ids().length + Number(/"events":(\d+)/.exec(slow.text)[1]), 2001);

  for (let open = 2; open < MOST_STREAMS; open++) await follow();
  assert.equal((await follow()).response.statusCode, 503);
  slow.response.destroy();
  await eventually(async () => assert.equal((await follow()).response.statusCode, 200));
});

test('the OpenAPI document is valid, and says what the routes check', async (t) => {
  const document = await (await serveApi(t, {})).get('openapi.json');
  assert.deepEqual(await new Validator().validate(structuredClone(document)), { valid: true });
  const { paths } = document;
  for (const { name: table } of TABLES) assert.ok(paths[`/api/v1/${table}`].get.responses[200], table);
  const parameters = paths['/api/v1/paths'].get.parameters;
  assert.deepEqual(
    parameters.filter(({ required }) => required).map(({ name }) => name),
    ['to'],
  );
  assert.equal(parameters.find(({ name }) => name === 'vid').schema.maximum, 4094);
  const { requestBody, security } = paths['/api/v1/services'].post;
  assert.equal(requestBody.content['application/json'].schema.properties.isid.maximum, 0xfffffe);
  assert.deepEqual(paths['/api/v1/ports'].post.requestBody.content['application/json'].schema.required, ['interface']);
  assert.deepEqual(security, [{ bearer: [] }]);
});

test('a port may go by an alternative name, of up to 127 bytes', async (t) => {
  const name = 'uplink-to-the-second-floor'.padEnd(127, 'x');
  const net = square();
  net.edit('a', ({ ports }) => ports.push({ interface: name }));
  const configManager = { document: () => net.show('a', 'config') };
  const { get } = await serveApi(t, { ...sourceOf(net, 'a'), configManager });
  assert.equal((await get(`ports?port=${name}`))[0]?.port, name);
  assert.equal((await get(`ports/${name}`)).metric, 10);
  assert.equal((await get(`ports/${name}x`)).statusCode, 400);
});

test('an unknown route points to the list of routes', async (t) => {
  const { call } = await serveApi(t, {});
  assert.match(JSON.stringify(await call('/api/v1/no/such')), /no route GET \S+ \/api\/v1\/openapi\.json lists them/);
});
