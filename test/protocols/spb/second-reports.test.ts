import assert from 'node:assert/strict';
import { test } from 'node:test';
import { SECOND_REPORT_WAIT } from '../../../protocols/spb/paths/second-reports.ts';
import { converged, ring } from '../../support/sim.ts';

/** Of the two reports of the link between a and b, c hears b's first. */
function afterFirstCut() {
  const net = converged({ links: ring('a b c d e f') });
  net.advance(5000);
  const { computations } = net.node('c').spb.statistics;
  const before = computations.finished;
  net.link('a', 'b').cut();
  net.advance(SECOND_REPORT_WAIT / 2);
  const hopsTo = (name) => net.show('c', 'nodes').find((row) => row.name === name).hops;
  return { net, hopsTo, computed: () => computations.finished - before };
}

test("the first report of a lost link is acted on at once, and the other end's a little later", () => {
  const { net, hopsTo, computed } = afterFirstCut();
  assert.deepEqual([hopsTo('a'), computed()], [4, 1]);
  net.advance(SECOND_REPORT_WAIT);
  assert.equal(computed(), 2);
});

test('the loss of another link does not wait with a second report', () => {
  const { net, hopsTo } = afterFirstCut();
  net.link('e', 'f').cut();
  net.advance(1);
  assert.equal(hopsTo('f'), null);
});
