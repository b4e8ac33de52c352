/* The modes whose frames bear only a tag: as in backbone/source-trees.ts, and protocols/fastpath/relays. */
#pragma once

#include "pbb.h"

/* Until the daemon has said when it next wants to hear of a station. */
#define NOTICE_INTERVAL 250000000ull

/* The tree leads nowhere towards a bridge that is in reach. */
#define NO_WAY 0xffff

static __always_inline const struct entry *tree_for(__u16 vid)
{
	return element(&entries, vid);
}

static __always_inline __u16 branch_for(__u16 vid, __u16 toward)
{
	const __u32 *slot = element(&branches, vid | (__u64)toward << 16);

	return slot ? *slot : 0;
}

/* The slot of the port on the way to a bridge, NO_WAY, or 0 if the bridge is out of reach. */
static __always_inline __u16 way_to(const struct arrival *in, __u16 tree, const struct mac *bridge)
{
	const struct root *theirs = by_address(&roots, in->membership->vid, bridge);

	if (!theirs)
		return 0;
	return in->membership->relay == RELAY_GROWN ? branch_for(tree, theirs->vid) ?: NO_WAY : theirs->in;
}

/* The whole tree, unless the destination is a group that has an entry of its own. */
static __always_inline const struct entry *pruned(const struct entry *tree, __u16 vid, const struct mac *destination)
{
	if (!is_group(destination))
		return tree;
	return entry_for(vid, destination) ?: tree;
}

/* A customer's frame, whose destination is a group, unknown, or behind the bridge that `to` names. */
static __always_inline int into_tree(struct arrival *in, struct station *from, union place to)
{
	const struct membership *membership = in->membership;
	const struct mac *destination = &in->header.inner.destination;
	const struct root *own = by_address(&roots, membership->vid, &in->settings->self);
	__u16 vid = own ? own->vid : 0, way = vid && to.bits ? way_to(in, vid, &to.bridge) : 0;

	if (membership->relay == RELAY_GROWN && !is_group(destination) && in->now >= from->notice_at) {
		from->notice_at = in->now + NOTICE_INTERVAL;
		show_daemon(in, (struct tag){ TYPE_S_TAG, membership->service }, queue_for(in));
	}
	if (way && way != NO_WAY) {
		if (bpf_skb_vlan_push(in->skb, TYPE_C_TAG, in->out.priority | vid))
			return DROP(in, send_failed);
		send(in->skb, &in->out, way, 1);
		return in->out.verdict;
	}
	flood_locally(in, 0);
	const struct entry *tree = vid && membership->flags & MEMBERSHIP_TRANSMIT ? tree_for(vid) : NULL;

	if (!tree)
		return end_of_flood(in);
	tree = pruned(tree, vid, destination);
	if (!tree->out.item.port)
		return end_of_flood(in);
	if (bpf_skb_vlan_push(in->skb, TYPE_C_TAG, in->out.priority | vid))
		return DROP(in, send_failed);
	send_to_all(in->skb, &in->out, tree->out.item.bits, tree->out.next, 1);
	return in->out.verdict;
}

static __always_inline int untag_and_deliver(struct arrival *in, union place to)
{
	return bpf_skb_vlan_pop(in->skb) ? DROP(in, send_failed) : deliver_known(in->skb, &in->out, to.bits, 1);
}

static __always_inline int from_tree(struct arrival *in, __u16 vid)
{
	const struct ethernet *frame = &in->header.outer;
	const struct entry *tree = tree_for(vid);

	if (!tree || !enter_service(in, tree->membership))
		return TO_DAEMON;
	if (tree->in != in->out.slot) {
		/* A linktrace reply climbs the tree. Like every probe, it has a group address for its source. */
		if (is_group(&frame->source))
			return TO_DAEMON;
		if (!in->port->faces_chain)
			return stray(in);
		accept(in);
		return DROP(in, chain_end);
	}
	struct station *from = known_source(in, &frame->source, behind(&tree->root));

	if (!from || is_link_local(frame) || is_watched(&frame->destination))
		return TO_DAEMON;
	const struct station *station = is_group(&frame->destination) ? NULL : station_for(in, &frame->destination);
	union place to = { .bits = station ? station->place.bits : 0 };

	accept(in);
	touch(in, &from->seen);
	if (to.port)
		return untag_and_deliver(in, to);
	__u16 way = to.bits ? way_to(in, vid, &to.bridge) : 0;

	if (way) {
		int is_branch = in->membership->relay == RELAY_GROWN ? way != NO_WAY :
								    way == tree->out.item.port || branch_for(vid, way);

		if (!is_branch && in->port->lan)
			return DROP(in, filtered);
		if (!is_branch)
			return way == in->out.slot ? DROP(in, same_port) : DROP(in, off_tree);
		send(in->skb, &in->out, way, 1);
		return in->out.verdict;
	}
	tree = pruned(tree, vid, &frame->destination);
	int local = tree->local && in->membership->flags & MEMBERSHIP_RECEIVE;

	in->out.wanted = !!tree->out.item.port;
	send_to_all(in->skb, &in->out, tree->out.item.bits, tree->out.next, !local);
	if (local) {
		if (bpf_skb_vlan_pop(in->skb))
			return DROP(in, send_failed);
		flood_locally(in, 1);
	}
	return end_of_flood(in);
}

/* An S2IS passes on the frames of a tree for which it has no entry. The daemon takes the probes, to answer linktrace. */
static __always_inline int along_chain(struct arrival *in)
{
	if (!in->port->trunk || is_group(&in->header.outer.source))
		return TO_DAEMON;
	accept(in);
	if (!in->port->onward)
		return DROP(in, chain_end);
	send(in->skb, &in->out, in->port->onward, 1);
	return in->out.verdict;
}

/* The pair's path, if it is established and comes in by `from`. */
static __always_inline struct path *path_for(__u16 vid, const struct ethernet *frame, __u16 from)
{
	__u64 key[2] = { vid | bits_of(&frame->destination) << 16, bits_of(&frame->source) };
	const struct vlan *vlan = element(&vlans, vid);
	struct path *path = bpf_map_lookup_elem(&paths, key);

	return vlan && path && path->epoch == vlan->epoch && path->from == from ? path : NULL;
}

static __always_inline int along_path(struct arrival *in, __u16 vid, __u32 membership)
{
	const struct ethernet *frame = &in->header.outer;
	struct path *path = in->tag.type == TYPE_C_TAG ? path_for(vid, frame, in->out.slot) : NULL;
	union place to = {};

	if (!path || frame->type == TYPE_MAC_CONTROL)
		return TO_DAEMON;
	if (membership) {
		/* A station of ours that is heard from the backbone has moved. */
		if (!enter_service(in, membership) || station_for(in, &frame->source))
			return TO_DAEMON;
		const struct station *station = station_for(in, &frame->destination);

		if (station) {
			to = station->place;
			accept(in);
			touch(in, &path->seen);
			return untag_and_deliver(in, to);
		}
	}
	if (!path->to)
		return TO_DAEMON;
	accept(in);
	touch(in, &path->seen);
	send(in->skb, &in->out, path->to, 1);
	return in->out.verdict;
}
