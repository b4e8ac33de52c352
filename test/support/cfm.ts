import assert from 'node:assert/strict';
import { cfm } from '../../protocols/cfm/index.ts';
import { pathSize } from '../../protocols/cfm/path-size.ts';
import { ping, pingAll, traceroute } from '../../protocols/cfm/probes.ts';
import { PingRequest } from '../../protocols/cfm/shapes.ts';

const KINDS = { ping, pingAll, traceroute, pathSize };

/** Runs a probe in a simulated network, to its end. */
export function probe(kind, net, from, target, options = {}) {
  let result;
  const request = PingRequest.parse({ target, ...options });
  net
    .node(from)
    .act((bridge, now) => KINDS[kind](bridge.protocols.of(cfm), request, now, (answer) => (result = answer)));
  assert.ok(
    net.runUntil(() => result !== undefined),
    'the probe ends',
  );
  return result;
}
