/** Storms for a dual-homed site whose root is the fabric. After each, it has one uplink, and its silent host is found. */
import { hostAt, LINKS, Ring } from '../features/ring.ts';
import { MODES } from '../features/table.ts';
import { diceOf } from '../support/dice.ts';
import { RstpSite } from '../support/rstp-site.ts';
import { overhearLogs } from '../support/sim.ts';
import { expectSame } from './violation.ts';

/** A disputed or alternate port's wait, a forward delay, and time for the fabric. */
const CALM = 16_000;

/** Each returns what undoes it, if anything must. */
const FAULTS = {
  'cut a backbone link'({ net, dice }) {
    const link = net.link(...dice.pick(LINKS).split(' '));
    link.cut();
    return () => link.mend();
  },
  'cut off a bridge'({ net, dice }) {
    const name = dice.pick([...'ac']);
    const links = [...'bd'].map((far) => net.link(name, far));
    for (const link of links) link.cut();
    return () => links.forEach((link) => link.mend());
  },
  'unplug an uplink'({ site, dice }) {
    const { link } = dice.pick(site.uplinks);
    link.cut();
    return () => link.mend();
  },
  'prefer the other uplink'({ site }) {
    const [one, other] = site.uplinks;
    [one.cost, other.cost] = [other.cost, one.cost];
    site.elect();
  },
  'change the tree inside'({ site }) {
    if (site.rootPort) site.changeInside();
  },
  'end a bridge'({ net, dice }) {
    const node = net.node(dice.pick([...'abc']));
    node[dice.pick(['stop', 'kill'])]();
    return () => node.running || node.start('all');
  },
  'restart a bridge'({ net, dice }) {
    const node = net.node(dice.pick([...'ac']));
    if (node.running) node.restart(dice.pick([0, 500]));
  },
};

/** Throws a Violation. */
export function stormAtBoundary(seed, tell = () => {}) {
  const dice = diceOf(~seed);
  const mode = dice.pick(MODES);
  const net = new Ring({ mode, s2is: mode !== 'spbv' && dice.chance(0.3) }, [
    { key: 'stp-forward-delay', value: '4s' },
    { key: 'services.ports.stp', value: 'root', on: 'ac' },
  ]);
  const site = new RstpSite(net, ['a:p', 'c:p']);
  tell(0, JSON.stringify(net.place));
  overhearLogs(net, tell);
  const story = [];
  const repairs = [];
  net.advance(3000);
  for (let count = dice.between(2, 6); count > 0; count--) {
    if (site.rootPort) site.speak();
    story.push(dice.pick(Object.keys(FAULTS)));
    tell(net.now, story.at(-1));
    repairs.push(FAULTS[story.at(-1)]({ net, site, dice }));
    net.advance(8000 * dice.random() ** 2);
    if (dice.chance(0.5)) repairs.shift()?.();
  }
  if (site.rootPort) site.speak();
  for (const repair of repairs) repair?.();
  net.advance(CALM);

  const words = `seed ${seed}, in ${mode}, after: ${story.join(', ')}`;
  const roles = site.uplinks.map(({ role }) => role);
  expectSame('sites', `the site's uplinks (${words})`, roles.sort(), ['alternate', 'root']);
  for (const node of 'ac') {
    const call = () => site.calledFrom(node, 'q', hostAt(node, 'q'));
    if (mode === 'fastpath') call();
    expectSame('sites', `a frame from ${node} for the silent host (${words})`, Array(call()).fill('the site'), [
      'the site',
    ]);
  }
}
