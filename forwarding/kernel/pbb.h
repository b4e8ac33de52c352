/* The modes that carry 802.1ah, as in backbone/spbm.ts, spbm-encapsulator.ts and chain.ts, and protocols/static. */
#pragma once

#include "service.h"

#define I_TAG_MUST_BE_ZERO 0x03000000
/* Of the default tree, on which every bridge receives. */
#define CONTROL_ISID 255

static __always_inline const struct entry *entry_for(__u16 vid, const struct mac *address)
{
	return by_address(&entries, vid, address);
}

static __always_inline long encapsulate(struct arrival *in, __u32 isid, const struct mac *destination)
{
	struct tag tag = { in->settings->b_tag_type, in->out.priority | in->membership->vid };
	__u64 self = bits_of(&in->port->source) ?: bits_of(&in->settings->self);
	__u64 header[3] = {
		bits_of(destination) | self << 48,
		self >> 16 | (__u64)TYPE_I_TAG << 32 | (__u64)bpf_htons(in->out.priority | isid >> 16) << 48,
		bpf_htons(isid & 0xffff),
	};

	return push_header(in->skb, tag, header, PBB_IN_DATA);
}

/* For a frame that is encapsulated already. */
__noinline int copy_to(struct __sk_buff *skb, struct departure *out, __u64 place, int last)
{
	union place receiver = { .bits = place };

	if (!out)
		return 0;
	const struct entry *entry = entry_for(out->vid, &receiver.bridge);
	struct service_counters *service = element(&service_counters, out->service);

	if (!entry || !entry->out.item.port || !service)
		return 0;
	out->wanted = 1;
	if (out->flags & (MEMBERSHIP_HEAD_END | MEMBERSHIP_COPY_TO_SILENT))
		service->copies += out->frames;
	if (bpf_skb_store_bytes(skb, 0, &receiver.bridge, sizeof(receiver.bridge), 0))
		return DROP_LATE(out, send_failed);
	return send(skb, out, entry->out.item.port, last);
}

FOR_EACH(copy_to_all, copy_to)

/* A customer's frame, whose destination is a group, unknown, or behind the bridge that `to` names. */
static __always_inline int into_pbb(struct arrival *in, __u32 isid, union place to)
{
	const struct membership *membership = in->membership;
	int is_static = membership->relay == RELAY_STATIC;
	__u32 source_id = in->settings->source_id;
	const struct entry *entry;

	if (to.bits) {
		if (is_static)
			to = membership->receivers.item;
		else if (is_lag_place(to.bits >> 16))
			to.bits |= (__u64)(twin_for(in->skb, membership->vid, to.bits >> 16) & 0xff) << 40;
		entry = entry_for(membership->vid, &to.bridge);
		if (entry && entry->out.item.port) {
			if (encapsulate(in, isid, &to.bridge))
				return DROP(in, send_failed);
			return send_last(in, entry->out.item.port);
		}
	}
	flood_locally(in, 0);
	if (is_static || membership->flags & MEMBERSHIP_HEAD_END) {
		if (encapsulate(in, isid, &to.bridge))
			return DROP(in, send_failed);
		copy_to_all(in->skb, &in->out, membership->receivers.item.bits, membership->receivers.next, 1);
	} else if (membership->flags & MEMBERSHIP_TRANSMIT) {
		/* RFC 6329 §4.4. */
		struct mac group = { { bpf_htons((source_id >> 16) << 12 | 0x0300 | (source_id >> 8 & 0xff)),
				       bpf_htons((source_id & 0xff) << 8 | isid >> 16), bpf_htons(isid & 0xffff) } };
		__u64 silent = membership->receivers.item.bits, first = 0;
		__u32 next = 0;

		/* Values, as older verifiers also follow the branch in which a pointer that has been set to NULL is used. */
		if (source_id && (entry = entry_for(membership->vid, &group))) {
			first = entry->out.item.bits;
			next = entry->out.next;
		}
		if ((first || silent) && encapsulate(in, isid, &group))
			return DROP(in, send_failed);
		if (first) {
			in->out.wanted = 1;
			send_to_all(in->skb, &in->out, first, next, !silent);
		}
		if (silent)
			copy_to_all(in->skb, &in->out, silent, membership->receivers.next, 1);
	}
	return end_of_flood(in);
}

/* The reverse path forwarding check. */
static __always_inline int came_the_right_way(const struct arrival *in, __u16 vid)
{
	const struct entry *back = entry_for(vid, &in->header.outer.source);

	return back && back->unicast && back->out.item.port == in->out.slot;
}

/* As isTakenFrom in fdb-entry.ts. */
static __always_inline int is_taken(const struct arrival *in, __u16 vid)
{
	if (!in->port->lan)
		return 1;
	__u64 key[2] = { vid | bits_of(&in->header.outer.destination) << 16, in->out.slot };

	return !!bpf_map_lookup_elem(&ways, key);
}

/* As ForwardingContext.dropStray. */
static __always_inline int stray(struct arrival *in)
{
	if (!in->port->lan)
		return TO_DAEMON;
	accept(in);
	return DROP(in, filtered);
}

/* S2ISs cannot prune, so unwanted multicast from one is routine. What becomes of any other is the daemon's policy. */
static __always_inline int refuse(struct arrival *in)
{
	const struct mac *destination = &in->header.outer.destination;

	/* The daemon is to name whoever floods on a shared tree, to 01:1e:83 and the I-SID. */
	if (destination->word[0] == bpf_htons(0x011e))
		return TO_DAEMON;
	if (!in->port->faces_chain || !is_group(destination))
		return stray(in);
	accept(in);
	return DROP(in, chain_end);
}

static __always_inline int arrives_on(const struct membership *membership, __u32 isid, __u16 vid)
{
	return membership->vid == vid || membership->other_vid == vid || element(&receive_vids, isid | (__u64)vid << 32);
}

/* Puts the header back on a frame that has lost it. That also lets Linux segment a merged one, as the next link may need. */
static __always_inline int relay_again(struct arrival *in, const struct cell *out)
{
	if (push_header(in->skb, in->tag, &in->header, PBB_IN_DATA))
		return DROP(in, send_failed);
	send_to_all(in->skb, &in->out, out->item.bits, out->next, 1);
	return in->out.verdict;
}

static __always_inline int relay(struct arrival *in, const struct cell *out)
{
	accept(in);
	if (in->skb->gso_size)
		return pop_pbb(in->skb, &in->header.inner) ? DROP(in, send_failed) : relay_again(in, out);
	if (out->item.port && !out->next)
		return send_last(in, out->item.port);
	send_to_all(in->skb, &in->out, out->item.bits, out->next, 1);
	return in->out.verdict;
}

/* Delivers the frame in its membership, and sends it on by `out` too. */
static __always_inline int decapsulate(struct arrival *in, const struct cell *out)
{
	const struct ethernet *inner = &in->header.inner;
	__u64 source = bits_of(&in->header.outer.source), destination = bits_of(&in->header.outer.destination);
	union place at = { .bits = source << 16 }, place = { .bits = 0 };
	int ends = !out->item.port;

	if (is_lag_address(source)) {
		in->out.from.bits = open_lag(in, source);
		at.bits = in->out.from.bits ?: place_of_lag(source) << 16;
	}
	struct station *from = known_source(in, &inner->source, at);

	if (!from || is_link_local(inner) || is_watched(&inner->destination) ||
	    in->skb->len < PBB_IN_DATA + SHORTEST_INNER_FRAME)
		return TO_DAEMON;
	int is_left_to_twin = 0;

	if (is_lag_address(destination)) {
		place.bits = open_lag(in, destination);
		if (!place.bits)
			return TO_DAEMON;
	} else if (!is_group(&inner->destination)) {
		const struct station *to = station_for(in, &inner->destination);

		if (to)
			place.bits = to->place.bits;
		if (place.port && place.flags & ATTACHMENT_LAG) {
			const struct port *lag = element(&ports, place.port);

			is_left_to_twin = lag && lag->leaves_floods;
		}
	}
	accept(in);
	touch(in, &from->seen);
	if (pop_pbb(in->skb, inner))
		return DROP(in, send_failed);
	if (!place.bits) {
		flood_locally(in, ends);
		end_of_flood(in);
	} else if (!place.port || place.bits == in->out.from.bits) {
		in->counters->same_port += in->out.frames;
	} else if (is_left_to_twin) {
		in->counters->twin_delivers += in->out.frames;
	} else if (ends) {
		return deliver_last(in, place);
	} else {
		deliver_known(in->skb, &in->out, place.bits, 0);
	}
	return ends ? in->out.verdict : relay_again(in, out);
}

/* Unicast with no I-TAG, as mayPassBare in spbm.ts allows. Multicast and CFM are left to the daemon. */
static __always_inline int pass_bare(struct arrival *in, __u16 vid, enum relay kind)
{
	const struct ethernet *outer = &in->header.outer;
	__u16 way = 0;

	if (outer->type == TYPE_CFM || is_group(&outer->destination) || same(&outer->destination, &in->settings->self))
		return TO_DAEMON;
	if (kind == RELAY_CHAIN) {
		if (in->port->trunk && !same(&outer->source, &in->settings->self))
			way = in->port->onward;
	} else if (came_the_right_way(in, vid)) {
		const struct entry *entry = entry_for(vid, &outer->destination);

		if (entry && is_taken(in, vid))
			way = entry->out.item.port;
	}
	if (!way || way == in->out.slot)
		return stray(in);
	accept(in);
	send(in->skb, &in->out, way, 1);
	return in->out.verdict;
}

/* `header` is whole, and has an I-TAG. */
static __always_inline int from_pbb(struct arrival *in, __u16 vid, enum relay kind)
{
	const struct ethernet *outer = &in->header.outer;
	__u32 i_tag = bpf_ntohs(in->header.i_tag[0]) << 16 | bpf_ntohs(in->header.i_tag[1]), isid = i_tag & 0xffffff;
	int for_us = same(&outer->destination, &in->settings->self), group = is_group(&outer->destination);
	struct cell out = {};

	if (i_tag & I_TAG_MUST_BE_ZERO || (isid == CONTROL_ISID && kind != RELAY_STATIC && (kind != RELAY_CHAIN || group)))
		return TO_DAEMON;
	in->out.priority = i_tag >> 16 & PRIORITY_MASK;
	if (kind == RELAY_CHAIN && !for_us) {
		if (!in->port->trunk || same(&outer->source, &in->settings->self))
			return TO_DAEMON;
		out.item.port = in->port->onward;
		if (!group || !enter_service(in, isid) || !(in->membership->flags & MEMBERSHIP_RECEIVE) ||
		    !arrives_on(in->membership, isid, vid) || !came_the_right_way(in, vid)) {
			if (out.item.port)
				goto transit;
			if (!group)
				return TO_DAEMON;
			accept(in);
			return DROP(in, chain_end);
		}
	} else {
		if (kind == RELAY_STATIC && same(&outer->source, &in->settings->self))
			return TO_DAEMON;
		if ((kind != RELAY_STATIC || in->port->shared) && !came_the_right_way(in, vid))
			return kind == RELAY_STATIC ? stray(in) : refuse(in);
		if (!for_us) {
			const struct entry *entry = entry_for(vid, &outer->destination);

			if (!entry || (entry->unicast ? entry->out.item.port == in->out.slot : entry->in != in->out.slot))
				return kind == RELAY_STATIC ? stray(in) : refuse(in);
			if (kind != RELAY_STATIC && !group && !entry->local && !is_taken(in, vid))
				return stray(in);
			out = entry->out;
			if (!entry->local)
				goto transit;
		}
		if (!enter_service(in, isid) || !arrives_on(in->membership, isid, vid))
			return TO_DAEMON;
		if (kind == RELAY_STATIC && !same(&outer->source, &in->membership->receivers.item.bridge))
			return TO_DAEMON;
	}
	return decapsulate(in, &out);
transit:
	return relay(in, &out);
}
