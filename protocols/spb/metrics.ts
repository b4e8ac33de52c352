import {
  by,
  counter,
  each,
  gauge,
  inSeconds,
  one,
  perService,
  type MetricFamily,
  type Sample,
  type Series,
} from '../../bridge/metrics.ts';
import { serviceKey } from '../../forwarding/edge/service-id.ts';
import { spbvVlans } from './config/spbv.ts';
import type { Spb } from './spb.ts';
import { reachableBridges } from './tables/summary.ts';

// prettier-ignore
const perCircuit = each('port', ({ isis }: Spb) => isis.circuits.values(), (circuit) => circuit.port.name);
// prettier-ignore
const perSpbvVlan = each('vid', ({ core }: Spb) => spbvVlans(core.config), (vlan) => vlan.vid);

// prettier-ignore
const perHandshake = each('port', ({ role }: Spb) => role.agreement?.all ?? [], ({ circuit }) => circuit.port.name);

// prettier-ignore
const perLan = each('port', ({ isis }: Spb) => isis.lans, (circuit) => circuit.port.name);

function ownSpvid({ vid }: { readonly vid: number }, { core: { forwarder } }: Spb): number {
  const { high, low } = forwarder.spbm.self;
  return forwarder.fdb.treeOf(vid, high, low)?.entry.vid ?? 0;
}

const pdus = (direction: 'sent' | 'received'): Series<Spb> => ({
  labels: ['port', 'type'],
  read: ({ isis }) =>
    [...isis.circuits.values()].flatMap((circuit) =>
      Object.entries(circuit[direction]).map(([type, count]): Sample => [count, circuit.port.name, type]),
    ),
});

// prettier-ignore
export const spbMetrics: readonly MetricFamily<Spb>[] = [
  gauge('adjacency_up', '1 if the backbone port has an adjacency that is up.', perCircuit((circuit) => circuit.up)),
  counter('adjacency_changes_total', 'Times that the adjacency came up or went down.',
    perCircuit((circuit) => circuit.changes)),
  gauge('port_third_speaker', '1 while more than one other system sends hellos on the port.',
    perCircuit(({ port }) => port.crowded)),
  gauge('segment_neighbors', 'Adjacencies that are up on a port with lan.',
    perLan(({ neighbors }) => neighbors.filter(({ adjacency }) => adjacency.state === 'up').length)),
  gauge('segment_designated', '1 if this bridge is the designated IS of the segment.', perLan(({ keepsInStep }) => keepsInStep)),
  counter('segment_elections_total', 'Times that the segment got another designated IS.', perLan(({ elections }) => elections)),
  counter('segment_refreshes_total', 'Frames sent to tell a switch on the segment where an address is.',
    perLan(({ port }, { switchRefresh }) => switchRefresh.sent.get(port) ?? 0)),
  counter('received_pdus_total', 'Control PDUs received.', pdus('received')),
  counter('sent_pdus_total', 'Control PDUs sent.', pdus('sent')),
  gauge('lsps', 'LSPs in the database.', one(({ isis }) => isis.update.database.size)),
  gauge('database_full', '1 while the database has no room for an LSP.',
    one(({ isis }) => isis.update.overflowing)),
  gauge('overload', '1 if the overload bit is set.', one(({ overloaded }) => overloaded)),
  gauge('reachable_bridges', 'Bridges in reach, this one included.', one(reachableBridges)),
  gauge('spvid', "This bridge's SPVID in an SPBV VLAN; 0 while it has no tree there.", perSpbvVlan(ownSpvid)),
  counter('computations_total', 'Path computations, finished or abandoned for fresher news.',
    by('outcome', ({ statistics }) => statistics.computations)),
  counter('computation_seconds_total', "Time spent computing paths and installing this bridge's rows.",
    one(({ statistics }) => inSeconds(statistics.computing))),
  gauge('last_computation_seconds', 'Time spent on the last finished computation, without its pauses.',
    one(({ statistics }) => inSeconds(statistics.lastComputation))),
  counter('default_tree_frames_total', "Frames received on other bridges' default trees.",
    one(({ core }) => core.forwarder.defaultTree.received)),

  gauge('agreement_matched', '1 if the neighbor has agreed on our present topology.',
    perHandshake(({ state, inUse }) => inUse && state === 'agreed')),
  counter('agreement_matches_total', 'Times that the neighbor agreed on a new topology.', perHandshake(({ matches }) => matches)),
  counter('agreement_fallbacks_total', 'Times that the wait for a match was given up.', perHandshake(({ fallbacks }) => fallbacks)),

  gauge('service_moving', '1 while the service is on its way to another B-VID.',
    perService(({ spec }, { migrations }) => migrations.active.has(serviceKey(spec)))),
  counter('service_moves_total', 'Moves to another B-VID that have finished.', one(({ migrations }) => migrations.finished)),

  gauge('role', '1 for the role in use, full or s2is, and 0 for the other.',
    by('role', ({ role }) => ({ full: role.name === 'full', s2is: role.name === 's2is' }))),
  counter('role_changes_total', 'Times that the role changed.', one(({ statistics }) => statistics.roleChanges)),
  gauge('orphan', '1 if this bridge is an S2IS with no adopter.',
    one(({ adoptionsNeeded }) => adoptionsNeeded.some(({ state }) => state === 'orphan'))),
  gauge('adoptees', 'S2ISs that this bridge has adopted.',
    one(({ role }) => (role.name === 'full' ? role.adoptions().length : 0))),
];
