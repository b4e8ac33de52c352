import assert from 'node:assert/strict';
import { test } from 'node:test';
import { chain, converged, ethernet, simulate } from '../support/sim.ts';

const tree = (isid, leafIsid, ports, isolate = false) => ({
  isid,
  etree: { 'leaf-isid': leafIsid, 'isolate-roots': isolate },
  ports: ports.map((port) => ({ interface: port, leaf: port.endsWith('leaf') })),
});
const plain = (isid, port = 'other') => ({ isid, ports: [port] });
const codes = (net, node) => [...new Set(net.show(node, 'problems').map(({ code }) => code))];
const macOf = (end) => `0a:00:00:00:${end.charCodeAt(0).toString(16)}:${(16 + end.length).toString(16)}`;
const frameOf = (from, to?) => ethernet({ from: macOf(from), to: to && macOf(to) });
const ends = ({ deliveries }) => deliveries.map(({ node, port }) => `${node}:${port}`).sort();
const reached = (net, from, to?) => ends(net.send(from[0], from.slice(2), frameOf(from, to)));

/** The customer on c lies between the two ends of the E-Tree. */
function story(theirs, { replication = 'tandem', s2is = '' } = {}) {
  const services = { a: [tree(1000, 1001, ['root'])], b: [tree(1000, 1001, ['myleaf'])], c: theirs, d: [] };
  const nodes = Object.entries(services).map(([name, own]) => [
    name,
    { role: s2is.includes(name) ? 's2is' : 'full', services: own.map((each) => ({ ...each, replication })) },
  ]);
  return { links: chain('a c b d'), nodes: Object.fromEntries(nodes) };
}

/** Makes a bridge like one of the release: it announces no E-Trees, and heeds none. */
function silence(net, node) {
  const spb = net.node(node).bridge.protocols.all.find((each) => 'isids' in each);
  const advert = spb.advert.bind(spb);
  spb.advert = () => {
    const own = advert();
    return { ...own, services: [...own.services], etrees: undefined };
  };
  spb.isids.revise = (services) => services;
  net.edit(node, () => {});
}

const CLASHES = {
  'a service': [plain(1001)],
  "another E-Tree's leaf I-SID": [tree(2000, 1001, ['other', 'otherleaf'])],
  "another E-Tree's own I-SID": [tree(1001, 2001, ['other', 'otherleaf'])],
  'swapped with the service': [tree(1001, 1000, ['other', 'otherleaf'])],
};

for (const [name, theirs] of Object.entries(CLASHES)) {
  for (const options of [{}, { replication: 'head-end' }, { s2is: 'c' }, { s2is: 'bc' }]) {
    test(`no frame crosses where a leaf I-SID is ${name}, with ${JSON.stringify(options)}`, () => {
      const net = converged(story(theirs, options));
      for (const node of 'abc') assert.deepEqual(codes(net, node), ['isid-clash'], node);
      const others = theirs[0].ports.map((port) => `c:${port.interface ?? port}`);
      for (const to of [undefined, 'a:root', 'b:myleaf', ...others]) {
        for (const from of others)
          assert.deepEqual(
            reached(net, from, to).filter((end) => end[0] !== 'c'),
            [],
          );
        if (to !== 'a:root') assert.deepEqual(reached(net, 'a:root', to), ['b:myleaf']);
        if (to !== 'b:myleaf') assert.deepEqual(reached(net, 'b:myleaf', to), ['a:root']);
      }
      net.edit('c', (config) => (config.services = [plain(3000)]));
      net.runUntilConverged();
      for (const node of 'abc') assert.deepEqual(codes(net, node), [], node);
      assert.deepEqual(reached(net, 'b:myleaf'), ['a:root']);
    });
  }
}

for (const s2is of ['', 'c']) {
  test(`a service that is added on a leaf I-SID is kept apart from its first frame, with S2ISs "${s2is}"`, () => {
    const net = converged(story([plain(3000)], { s2is }));
    net.edit('c', (config) => (config.services = [plain(1001)]));
    const sent = [];
    for (let step = 0; step < 200; step++) {
      sent.push([net.inject('b', 'myleaf', frameOf('b:myleaf')), net.inject('c', 'other', frameOf('c:other'))]);
      net.advance(0.05 * (1 + (step >> 3)));
    }
    net.advance(100);
    for (const [ours, theirs] of sent)
      assert.deepEqual([ends(ours).filter((end) => end !== 'a:root'), ends(theirs)], [[], []]);
    assert.deepEqual(ends(sent.at(-1)[0]), ['a:root']);
  });
}

for (const silent of ['c', 'b', 'bc']) {
  test(`the customers are kept apart though "${silent}" announce no E-Trees`, () => {
    const net = simulate(story([plain(1001)]));
    for (const node of silent) silence(net, node);
    net.runUntilConverged();
    assert.deepEqual(reached(net, 'a:root'), ['b:myleaf']);
    assert.deepEqual(reached(net, 'c:other'), []);
    // Between two that do not know, nobody can help.
    if (silent !== 'bc') assert.deepEqual(reached(net, 'b:myleaf'), ['a:root']);
    assert.match(
      net.show('a', 'problems')[0].message,
      /1001 is the leaf-isid of service 1000 here, and a service at c/,
    );
    assert.equal(net.show('a', 'problems').length, 1);
  });
}

test('a member without the E-Tree is the same customer, but its second service is not', () => {
  const net = converged(story([plain(1000, 'member'), plain(1001)]));
  assert.deepEqual(codes(net, 'c'), ['isid-clash', 'etree-mismatch']);
  assert.deepEqual(reached(net, 'c:member'), ['a:root', 'b:myleaf']);
  assert.deepEqual(reached(net, 'a:root'), ['b:myleaf', 'c:member']);
  assert.deepEqual(reached(net, 'b:myleaf', 'c:member'), ['a:root']);
  assert.deepEqual(reached(net, 'c:other'), []);
});

for (const [theirs, words] of [
  [plain(1000), /leaf-isid 1001 here, and no E-Tree at c/],
  [tree(1000, 1002, ['other']), /leaf-isid 1002 at c, so neither hears the other's leaves/],
  [tree(1000, 1001, ['other'], true), /and isolate-roots at c, so roots are kept apart in one direction/],
]) {
  test(`members that differ say so: ${words.source}`, () => {
    const net = converged(story([theirs], { s2is: 'c' }));
    for (const node of 'abc') assert.deepEqual(codes(net, node), ['etree-mismatch'], node);
    assert.match(net.show('a', 'problems')[0].message, words);
  });
}

test('E-Trees that fill several fragments are all announced', () => {
  const many = Array.from({ length: 300 }, (_, at) => ({
    ...tree(5000 + at, 6000 + at, []),
    ports: [{ interface: 'trunk', vlan: 1 + at }],
  }));
  const net = converged({
    links: ['a-b'],
    nodes: { a: { services: many }, b: { services: [plain(6299), plain(7, 'second')] } },
  });
  assert.match(net.show('b', 'problems')[0].message, /6299 is a service here, and the leaf-isid of service 5299 at a/);
});

for (const [code, theirs] of [
  ['isid-clash', plain(1001)],
  ['etree-mismatch', plain(1000)],
]) {
  for (const s2is of ['', 'b', 'c']) {
    test(`${code} is not listed of a bridge out of reach, which may have been mended, with S2ISs "${s2is}"`, () => {
      const net = converged({ ...story([theirs], { s2is }), links: chain('c a d b') });
      const listing = () => [...'abc'].filter((node) => codes(net, node).includes(code));
      assert.deepEqual(listing(), ['a', 'b', 'c']);
      net.link('a', 'c').cut();
      net.runUntilConverged();
      assert.deepEqual(listing(), []);
      assert.deepEqual(reached(net, 'b:myleaf'), ['a:root']);

      net.link('a', 'c').mend();
      const sent = [];
      for (let step = 0; step < 100; step++) {
        sent.push(net.inject('b', 'myleaf', frameOf('b:myleaf')));
        net.advance(0.1 * (1 + step));
      }
      net.runUntilConverged();
      assert.deepEqual([...new Set(sent.flatMap(ends))], ['a:root']);
      assert.deepEqual(listing(), ['a', 'b', 'c']);
    });
  }
}
