import { by, counter, each, gauge, one, type MetricFamily, type Sample, type Series } from '../../bridge/metrics.ts';
import type { Fastpath } from './fastpath.ts';
import { summaryOf } from './tables/order.ts';
import { repairs } from './tables/repairs.ts';

// prettier-ignore
const perOrderLink = each('port', ({ order }: Fastpath) => order.links.values(), (link) => link.port.name);
// prettier-ignore
const perPathVlan = each('vid', ({ hostPaths }: Fastpath) => hostPaths.finders, ({ relay }) => relay.vid);

const pathEvents: Series<Fastpath> = {
  labels: ['vid', 'kind'],
  read: (fastpath) =>
    repairs(fastpath).flatMap(({ vid, kind, count }): Sample[] => (vid === null ? [] : [[count, vid, kind]])),
};

const treeEvents: Series<Fastpath> = {
  labels: ['kind'],
  read: (fastpath) =>
    repairs(fastpath).flatMap(({ vid, kind, count }): Sample[] => (vid === null ? [[count, kind]] : [])),
};

// prettier-ignore
export const fastpathMetrics: readonly MetricFamily<Fastpath>[] = [
  gauge('fastpath_neighbor_up', '1 if the backbone port has a Fastpath neighbor that hears this bridge.',
    perOrderLink(({ port }, { order }) => order.twoWay[port.id] === true)),
  gauge('fastpath_root_hops', 'Hops to the root of the order.', one(({ order }) => order.rank.hops)),
  counter('fastpath_order_changes_total', "Times that this bridge's place in the order changed.",
    one(({ order }) => order.changes)),
  gauge('fastpath_prohibited_turns', 'Turns that this bridge prohibits.',
    one((fastpath) => summaryOf(fastpath)?.prohibitedTurns ?? 0)),
  counter('fastpath_received_frames_total', 'Fastpath control frames received.', one(({ received }) => received)),
  counter('fastpath_sent_frames_total', 'Fastpath control frames sent.', by('type', ({ backbone }) => backbone.sent)),
  gauge('fastpath_locks', 'Locks held, which count towards lock-limit.', perPathVlan(({ relay }) => relay.locks.size)),
  gauge('fastpath_paths', 'Paths held, which count towards path-limit.', perPathVlan(({ relay }) => relay.paths.size)),
  gauge('fastpath_paths_sought', 'Paths that this bridge is asking for.', perPathVlan(({ pending }) => pending.size)),
  counter('fastpath_path_events_total', 'What "spbd show repairs" counts for mode fastpath.', pathEvents),
  gauge('fastpath_trees', 'Fastpath trees that are known.', one(({ trees }) => trees.all.size)),
  gauge('fastpath_trees_cut_off', 'Of those, the ones whose root is out of reach.',
    one(({ trees }) => [...trees.all.values()].filter(({ cutOff }) => cutOff).length)),
  counter('fastpath_tree_events_total', 'What "spbd show repairs" counts for mode fastpath-trees.', treeEvents),
];
