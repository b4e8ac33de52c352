/**
 * A site with a LAG to two bridges. The site's switch is a bridge with no backbone port.
 *
 *   p = site == a - c - r = p       a and b have a customer port p of their own.
 *           \\= b - d --/           c and d are linked too.
 */
import { encodeLacp } from '../../codec/lacp.ts';
import { BROADCAST } from '../../codec/mac.ts';
import { parseTopology } from '../../lab/topology.ts';
import { ethernet, Story } from './sim.ts';

export const ISID = 1000;
export const hostAt = (node) => `0a:00:00:00:00:0${{ site: 5, r: 6, c: 'c', d: 'd' }[node] ?? node}`;

export function twins({ mode = 'active-active', change = undefined, defaults = {}, ...options } = {}) {
  const twin = () => ({
    lags: [{ name: 'rack', id: 7, mode, interfaces: ['to-site'] }],
    services: [{ isid: ISID, ports: ['rack', 'p'] }],
  });
  const nodes = {
    a: twin(),
    b: twin(),
    c: {},
    d: {},
    r: { services: [{ isid: ISID, ports: ['p'] }] },
    site: { lags: [{ name: 'up', interfaces: ['to-a', 'to-b'] }], services: [{ isid: 1, ports: ['up', 'p'] }] },
  };
  const links = ['a-c', 'b-d', 'c-d', 'c-r', 'd-r', 'a-site', 'b-site'];
  change?.(nodes, links);
  const cables = links.map((link) => {
    const [one, other, suffix = ''] = link.split('-');
    return { endpoints: [`${one}:to-${other}${suffix}`, `${other}:to-${one}${suffix}`] };
  });
  const topology = parseTopology({ topology: { defaults, nodes, links: cables } });
  const net = Object.assign(new Story(topology, options), { topology });
  net.runUntilConverged();
  return net;
}

/** UDP in IPv4, whose source port is the flow. */
export function datagram(from, to, flow, tags = []) {
  const payload = Buffer.alloc(46);
  payload.set([0x45, 0, 0, 46, 0, 0, 0, 0, 64, 17, 0, 0, 192, 0, 2, 1, 192, 0, 2, 2, 0x80, flow, 0, 9]);
  return ethernet({ from, to, tags, type: 0x0800, payload });
}

export const speak = (net, from, to?, flow = 0) =>
  net.send(from, 'p', datagram(hostAt(from), to ? hostAt(to) : BROADCAST, flow));

/** The nodes whose host got the frame, with repeats. */
export const reached = ({ deliveries }) =>
  deliveries
    .flatMap(({ node, port }) => (port === 'p' ? node : []))
    .sort()
    .join(' ');

export const FLOWS = Array.from({ length: 8 }, (_, flow) => flow);

/**
 * Sends unicast and broadcasts both ways between the site and r, on every flow and at every step, and applies the fault
 * early on. Returns for how long any of them was lost, and how many went where they should not.
 */
export function during(net, fault, span = 400, step = 5) {
  const sent = [];
  for (let at = 0; at < span; at += step) {
    if (at === 2 * step) fault();
    for (const flow of FLOWS) {
      for (const [from, to] of [
        ['site', 'r'],
        ['r', 'site'],
      ]) {
        for (const address of [hostAt(to), BROADCAST])
          sent.push({ at, from, to, journey: net.inject(from, 'p', datagram(hostAt(from), address, flow)) });
      }
    }
    net.advance(step);
  }
  const copies = ({ journey }, node) =>
    reached(journey)
      .split(' ')
      .filter((each) => each === node).length;
  const lost = sent.filter((each) => copies(each, each.to) === 0).map(({ at }) => at);
  return {
    outage: lost.length === 0 ? 0 : lost.at(-1) - lost[0] + step,
    strays: sent.filter((each) => copies(each, each.to) > 1 || copies(each, each.from) > 0).length,
  };
}

/** An LACPDU of a site that is in Sync with the first member of a bridge's first LAG, if that has no id. */
export function agreement(systemId) {
  const party = { systemPriority: 0x8000, key: 1, portPriority: 0x8000, port: 0x11, state: 0x3f };
  const pdu = { type: 'lacpdu', actor: { ...party, system: hostAt('site') }, partner: { ...party, system: systemId } };
  return encodeLacp(pdu, hostAt('site')).view();
}
