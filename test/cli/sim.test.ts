import assert from 'node:assert/strict';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { UsageError } from '../../bridge/errors.ts';
import { lspIdOf } from '../../codec/isis/index.ts';
import { Script } from '../../lab/sim/script.ts';
import { runTrial } from '../../lab/sim/trial.ts';
import { withS2is } from '../../lab/sim/with-s2is.ts';
import { scratch, spbd } from '../support/cli.ts';
import { simulate, topologyOf } from '../support/sim.ts';

const RING = ['a-b', 'b-c', 'c-d', 'd-a'];

function save(t, name, text) {
  const path = join(scratch(t), name);
  writeFileSync(path, text);
  return path;
}

function ringFile(t) {
  const links = RING.map((pair) => ({ endpoints: [`${pair[0]}:east`, `${pair[2]}:west`] }));
  return save(
    t,
    'ring.json',
    JSON.stringify({ topology: { nodes: { a: {}, b: {}, c: { priority: 1 }, d: {} }, links } }),
  );
}

function trial(lines, { links = RING, seed = 1, ...options } = {}) {
  const topology = topologyOf({ links });
  const script = new Script(topology, seed);
  for (const line of lines) script.add(line);
  return runTrial(topology, script.steps, { seed, limit: 60_000, ...options });
}

test('the PDUs of a step are those seen on the links until it converged', () => {
  const net = simulate({ links: RING, jitter: 1 });
  const wires = net.links.map((link) => net.watch(link));
  const took = net.runUntilConverged();
  const seen = wires.flat().filter(({ at }) => at <= took);
  assert.ok(seen.length < wires.flat().length);

  const { steps, bridges } = trial([], { jitter: 1 });
  assert.equal(steps[0].convergenceMs.toFixed(2), took.toFixed(2));
  for (const kind of ['hello', 'lsp', 'csnp', 'psnp']) {
    const ofKind = seen.filter(({ type }) => type === kind);
    assert.equal(steps[0].pdus[kind], ofKind.length);
    for (const { name, pdus } of bridges) assert.equal(pdus[kind], ofKind.filter(({ from }) => from === name).length);
  }
});

test('silent faults take a holding time, and the others do not', () => {
  const lines = ['cut a b', 'mend b a', 'silence a b', 'mend a:to-b', 'stop c', 'start c', 'kill c'];
  const [, cut, , silence, , stop, , kill] = trial(lines).steps.map((step) => step.convergenceMs);
  for (const time of [cut, stop]) assert.ok(time > 0 && time < 100, `${time}`);
  for (const time of [silence, kill]) assert.ok(time >= 2000 && time < 3100, `${time}`);
});

test('a link silenced one way is still heard the other way', () => {
  const { problems } = trial(['silence b to a']);
  assert.match(problems.find(({ bridge }) => bridge === 'a').problem, /hellos stopped/);
  assert.match(problems.find(({ bridge }) => bridge === 'b').problem, /we hear it/);
});

test('a paused bridge is given up after a holding time, and is back soon after it resumes', () => {
  const { steps, converged } = trial(['pause c', 'resume c']);
  const [, pause, resume] = steps.map((step) => step.convergenceMs);
  assert.ok(converged && pause >= 2000 && pause < 3100 && resume < 1100, `${pause} ${resume}`);
  assert.throws(() => trial(['resume c']), /c is not paused by then/);
  assert.throws(() => trial(['pause c', 'stop c']), /Resume or kill it first/);
});

test('only a bridge that starts with state goes on from its last sequence number', () => {
  const gain = (memory) => {
    const net = simulate({ links: RING });
    const sequence = () => net.node('a').spb.isis.update.database.get(lspIdOf(net.node('a').config.systemId)).sequence;
    net.runUntilConverged();
    const before = sequence();
    for (const name of 'bd') net.node(name).kill();
    net.node('a').start(memory);
    net.runUntilConverged();
    return sequence() - before;
  };
  assert.ok(gain('all') > 0 && gain('none') < 0);
  assert.equal(trial(['restart a with state', 'kill a', 'start a with state']).converged, true);
});

test('repeated control frames cost acknowledgements, and reordered ones time', () => {
  const lines = ['loss 0%', 'repeat 50%', 'reorder 100%'];
  const [calm, repeated, reordered] = lines.map((line) => trial([line, 'restart a']));
  const acknowledgements = ({ bridges }) => bridges.reduce((sum, { pdus }) => sum + pdus.psnp, 0);
  assert.ok(repeated.converged && reordered.converged);
  assert.ok(acknowledgements(repeated) > acknowledgements(calm));
  assert.ok(reordered.steps[2].convergenceMs > calm.steps[2].convergenceMs);
});

test("a bridge's counts outlive it", () => {
  const [first, restarted, killed] = [[], ['restart a'], ['restart a', 'kill a']].map(
    (lines) => trial(lines).bridges[0],
  );
  assert.ok(restarted.pdus.lsp > first.pdus.lsp);
  assert.deepEqual([killed.role, killed.lsps, killed.pdus], [null, 0, restarted.pdus]);
});

test('timed faults strike on time, converged or not', () => {
  const { steps, converged } = trial(['at 100s kill a', 'after 1250ms cut b c, cut c d']);
  assert.deepEqual(
    steps.map(({ atMs, outcome, islands }) => [atMs, outcome, islands]),
    [
      [0, 'converged', 1],
      [100_000, 'overtaken', 1],
      [101_250, 'converged', 3],
    ],
  );
  assert.ok(converged);
  assert.deepEqual(steps[0], trial([]).steps[0]);
});

test('random faults can be typed in again, parallel links included', () => {
  const links = [...RING, 'a-b'];
  const report = trial(['random 40'], { links });
  const lines = report.steps.slice(1).map(({ step }) => step);
  assert.equal(new Set(lines.map((line) => line.split(' ')[0])).size, 7);
  assert.deepEqual(trial(lines, { links }), report);
});

test('a wrong fault is refused with its cause and its mend', () => {
  for (const [lines, message] of [
    [['cutt a b'], /no fault "cutt". Did you mean "cut"/],
    [['kill e'], /no bridge "e". Choose from a, b/],
    [['cut a c'], /no such link. a has to-b to b:to-a, /],
    [['cut a'], /two bridges or by one port/],
    [['cut a b'], /Name the port: a:to-b or a:to-b2/],
    [['mend b c'], /whole by then. Cut or silence it first/],
    [['start a'], /a is running by then/],
    [['kill a', 'stop a'], /a is not running by then/],
    [['loss 0.1'], /0% to 100%/],
    [['random many'], /a count from 1/],
    [['at noon kill a'], /"noon" is not valid here. Give a time/],
    [['kill a at 5s'], /Put the time first/],
    [['at 9s'], /A fault is missing/],
    [['at 9s kill a', 'at 8s kill b'], /in order of time/],
    [['kill a', 'at 1s kill b'], /waited for convergence until \d+s. Give a later time/],
  ]) {
    const refused = (error) => error instanceof UsageError && message.test(error.message);
    assert.throws(() => trial(lines, { links: [...RING, 'a-b'] }), refused, lines.join());
  }
});

test('each bare chain or ring keeps its lowest BridgeID as a Full IS', () => {
  const links = [...RING, 'h-i', 'h-j', 'h-j', 'x-y'];
  const { bridges, keptFull } = withS2is(topologyOf({ links, nodes: { c: { priority: 1 } } }));
  assert.deepEqual(keptFull, ['c', 'x']);
  assert.deepEqual(
    bridges.filter(({ config }) => config.role === 'full').map(({ name }) => name),
    ['c', 'h', 'x'],
  );
});

test("a LAG's link to a customer's bridge is no adjacency, and leads to no adopter", () => {
  const lag = (port) => ({ lags: [{ name: 'lag', interfaces: [port] }], services: [{ isid: 1000, ports: ['lag'] }] });
  const nodes = { b: lag('to-site'), site: lag('to-b') };
  assert.deepEqual(withS2is(topologyOf({ links: ['a-b', 'b-c', 'b-site'], nodes })).keptFull, ['a', 'site']);
});

test('one seed gives one output, and another seed another', async (t) => {
  const args = ['sim', ringFile(t), '--jitter', '500us', '--loss', '2%', '--fault', 'random 5', '--seed'];
  const [first, again, other] = await Promise.all(['7', '7', '8'].map((seed) => spbd(...args, seed)));
  assert.equal(first.status, 0, first.stderr);
  assert.match(first.stdout, /^start +0 +[\d.]+ ms +1 /m);
  assert.equal(again.stdout, first.stdout);
  assert.notEqual(other.stdout.replace('seed 8', 'seed 7'), first.stdout);
});

test('faults come from a file and then from flags, over links of the given delay', async (t) => {
  const faults = save(t, 'faults.yaml', '# A bad day\n- cut a:east\n');
  const { stdout } = await spbd(
    'sim',
    ringFile(t),
    '--fault',
    'mend a b',
    '--faults',
    faults,
    '--delay',
    '40ms',
    '--json',
  );
  const { steps, bridges, totals } = JSON.parse(stdout);
  assert.deepEqual(
    steps.map(({ step }) => step),
    ['start', 'cut a:east', 'mend a b'],
  );
  // The news has three links to cross.
  assert.ok(steps[1].convergenceMs >= 120 && steps[1].convergenceMs < 160);
  for (const { role, neighbors, lsps } of bridges) assert.deepEqual([role, neighbors, lsps], ['full', 2, 4]);
  assert.equal(totals.pdus.lsp, steps[0].pdus.lsp + steps[1].pdus.lsp + steps[2].pdus.lsp);
});

test('a wrong line in a faults file is named, and exits 2', async (t) => {
  const faults = save(t, 'faults.yaml', '- cut a b\n- kil c\n');
  const { status, stdout, stderr } = await spbd('sim', ringFile(t), '--faults', faults);
  assert.deepEqual([status, stdout], [2, '']);
  assert.match(stderr, /faults.yaml:2: fault "kil c": .* Did you mean "kill"/);
});

test('a network that does not converge is reported, and exits 1', async (t) => {
  const { status, stdout, stderr } = await spbd('sim', ringFile(t), '--fault', 'loss 60%', '--fault', 'loss 0%');
  assert.equal(status, 1);
  assert.match(stdout, /^loss 60% +\d+ +not converged .*\nloss 0% +\d+ +[\d.]+ ms/m);
  assert.match(stderr, /had not converged 300s after "loss 60%"/);
});

test('--s2is meets the same faults with one LSP a bridge, and says which stays Full', async (t) => {
  const args = ['sim', ringFile(t), '--fault', 'random 3'];
  const [full, s2is, json] = await Promise.all([
    spbd(...args),
    spbd(...args, '--s2is'),
    spbd(...args.slice(0, 2), '--s2is', '--json'),
  ]);
  const faults = ({ stdout }) => stdout.match(/^(cut|silence|mend|stop|kill|start|restart)( \w+)+/gm);
  assert.equal(faults(full).length, 3);
  assert.deepEqual(faults(s2is), faults(full));
  assert.match(s2is.stdout, /^c is kept as a Full IS/m);
  const { bridges, keptFull } = JSON.parse(json.stdout);
  assert.deepEqual(keptFull, ['c']);
  assert.deepEqual(
    bridges.map(({ role, lsps }) => `${role} ${lsps}`),
    ['s2is 1', 's2is 1', 'full 4', 's2is 1'],
  );
});
