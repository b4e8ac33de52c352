/*
 * Whether the kernel can finish a frame by itself. It never drops one and never learns: whatever is new, flooded or
 * wrong is left to the daemon, so the two datapaths cannot differ about those.
 *
 * What bpf_skb_load_bytes fills is zeroed first: without CAP_PERFMON, some verifiers do not count the call as a write.
 */
#pragma once
#include "plan.h"

#define VID_MASK 0x0fff
#define PRIORITY_MASK 0xf000
#define I_TAG_MUST_BE_ZERO 0x03000000
/* Of the default tree, on which every bridge receives. */
#define CONTROL_ISID 255
/* bpf_skb_change_head refuses to make a frame much longer than this, unless it is yet to be segmented. */
#define LONGEST_FRAME 15000
/* bpf_skb_adjust_room insists on leaving room for an IPv4 header. */
#define SHORTEST_INNER_FRAME 34

/* What a frame amounts to on a wire, before any header is added or removed. It may be many segments. */
struct size {
	__u32 frames, bytes, longest;
};

struct arrival {
	struct __sk_buff *skb;
	struct plan *plan;
	const struct settings *settings;
	const struct port *port;
	struct tag tag;
	struct size size;
};

struct backbone_header {
	struct ethernet outer;
	__be16 i_tag[2];
	struct ethernet inner;
	/* If the inner frame is tagged. */
	__be16 tci, type;
};

static __always_inline int same(const struct mac *a, const struct mac *b)
{
	return !((a->word[0] ^ b->word[0]) | (a->word[1] ^ b->word[1]) | (a->word[2] ^ b->word[2]));
}

static __always_inline int is_tag(__be16 type)
{
	return type == TYPE_C_TAG || type == TYPE_S_TAG;
}

static __always_inline int room_for(struct tag tag)
{
	return tag.type ? TAG_LENGTH : 0;
}

/* The IP header of the given type starts at `at`. False if we cannot tell how the frame will be cut. */
static __always_inline int measure(struct arrival *in, __be16 type, __u32 at)
{
	struct __sk_buff *skb = in->skb;
	__u32 length = skb->len, segment = skb->gso_size;
	__u8 ip[10] = {}, protocol, offset = 0;

	in->size = (struct size){ 1, length, length };
	if (!segment)
		return length <= LONGEST_FRAME;
	if ((type != TYPE_IPV4 && type != TYPE_IPV6) || bpf_skb_load_bytes(skb, at, ip, sizeof(ip)))
		return 0;
	protocol = type == TYPE_IPV4 ? ip[9] : ip[6];
	at += type == TYPE_IPV4 ? 4 * (ip[0] & 0x0f) : 40;
	/* UDP may be a tunnel, whose inner headers we would not count. */
	if (protocol != 6 || bpf_skb_load_bytes(skb, at + 12, &offset, 1))
		return 0;
	at += 4 * (offset >> 4);
	if (at >= length)
		return 0;
	in->size.frames = (length - at + segment - 1) / segment;
	in->size.bytes = length + (in->size.frames - 1) * at;
	in->size.longest = at + segment < length ? at + segment : length;
	return 1;
}

/* The port, if it is up and takes the frame once that has grown by `growth` and bears `outer_type`. */
static __always_inline const struct port *way_out(struct arrival *in, __u16 slot, int growth, __be16 outer_type)
{
	const struct port *port = element(&ports_out, slot);

	if (!port || !port->ifindex)
		return NULL;
	return in->size.longest + growth <= port->mtu + ETHERNET_HEADER + (outer_type == TYPE_C_TAG ? TAG_LENGTH : 0) ?
		       port :
		       NULL;
}

static __always_inline void count(void *map, __u16 slot, int sent, const struct arrival *in, int growth)
{
	struct traffic *traffic = element(map, slot);
	__u32 bytes = in->size.bytes + growth * in->size.frames;

	if (!traffic)
		return;
	*(sent ? &traffic->tx_frames : &traffic->rx_frames) += in->size.frames;
	*(sent ? &traffic->tx_bytes : &traffic->rx_bytes) += bytes;
}

static __always_inline void send_to(struct arrival *in, const struct port *port, int growth)
{
	in->plan->out[0] = port->ifindex;
	in->plan->branches = 1;
	count(&port_traffic, port->slot, 1, in, growth);
}

static __always_inline const struct fdb_entry *entry_for(__u16 vid, const struct mac *address)
{
	struct fdb_key key = { vid, *address };

	return bpf_map_lookup_elem(&fdb, &key);
}

static __always_inline struct station *station_for(__u32 isid, const struct mac *address)
{
	struct station_key key = { isid, *address };

	return bpf_map_lookup_elem(&stations, &key);
}

static __always_inline void touch(struct station *station)
{
	__u64 now = bpf_ktime_get_coarse_ns();

	/* Once a tick, so that other CPUs can keep the entry in their caches. */
	if (station->seen != now)
		station->seen = now;
}

/* `own` is the tag that belongs to the customer's frame, and `growth` leads to that frame without it. */
static __always_inline int deliver(struct arrival *in, const struct station *to, struct tag own, __u16 priority, int growth)
{
	struct tag tag = to->vlan && to->vlan != UNTAGGED ? (struct tag){ TYPE_C_TAG, priority | to->vlan } : own;
	const struct port *port = way_out(in, to->port, growth + room_for(tag), tag.type);

	if (!port || to->barred || (to->vlan && own.type))
		return 0;
	in->plan->tag = tag;
	send_to(in, port, growth + room_for(tag));
	count(&service_traffic, to->service, 1, in, growth + room_for(own));
	return 1;
}

static __always_inline int encapsulate(struct arrival *in, const struct ethernet *frame, const struct station *to,
				       __u32 isid, struct tag own)
{
	const struct fdb_entry *entry = entry_for(to->vid, &to->bridge);
	__u16 priority = in->tag.tci & PRIORITY_MASK;
	struct plan *plan = in->plan;
	const struct port *port;

	plan->room = PBB_OVERHEAD + room_for(own);
	if (!entry || entry->in || !(port = way_out(in, entry->out[0], plan->room, in->settings->b_tag_type)))
		return 0;
	plan->pbb.outer = (struct ethernet){ to->bridge, in->settings->self, in->settings->b_tag_type };
	plan->pbb.b_tci = bpf_htons(priority | to->vid);
	plan->pbb.i_tag_type = TYPE_I_TAG;
	plan->pbb.i_tag[0] = bpf_htons(priority | isid >> 16);
	plan->pbb.i_tag[1] = bpf_htons(isid & 0xffff);
	plan->pbb.customer = (struct ethernet){ frame->destination, frame->source, own.type };
	plan->pbb.customer_tci = bpf_htons(own.tci);
	send_to(in, port, plan->room);
	return 1;
}

static __always_inline enum action from_customer(struct arrival *in)
{
	struct attachment_key attachment = { in->port->slot, 0 };
	struct tag own = in->tag;
	__u32 isid = in->port->isid;
	struct station *from, *to;
	struct ethernet frame = {};

	if (bpf_skb_load_bytes(in->skb, 0, &frame, sizeof(frame)) || is_tag(frame.type))
		return LEAVE;
	if (!isid) {
		attachment.vlan = in->tag.type ? in->tag.tci & VID_MASK : UNTAGGED;
		if (in->tag.type && (in->tag.type != TYPE_C_TAG || attachment.vlan == UNTAGGED))
			return LEAVE;
		__u32 *found = bpf_map_lookup_elem(&attachments, &attachment);

		if (!found)
			return LEAVE;
		isid = *found;
		own = (struct tag){};
	}
	from = station_for(isid, &frame.source);
	if (!from || from->port != attachment.port || from->vlan != attachment.vlan)
		return LEAVE;
	to = station_for(isid, &frame.destination);
	if (!to || (to->port == from->port && to->vlan == from->vlan) || !measure(in, frame.type, ETHERNET_HEADER))
		return LEAVE;
	enum action action = to->port ? SWITCH : ENCAPSULATE;

	if (action == SWITCH ? !deliver(in, to, own, in->tag.tci & PRIORITY_MASK, 0) : !encapsulate(in, &frame, to, isid, own))
		return LEAVE;
	touch(from);
	count(&service_traffic, from->service, 0, in, room_for(own));
	return action;
}

static __always_inline enum action decapsulate(struct arrival *in, const struct backbone_header *frame, __u32 i_tag)
{
	struct station *from = station_for(i_tag & 0xffffff, &frame->inner.source), *to;
	struct plan *plan = in->plan;
	__u16 vid = in->tag.tci & VID_MASK;
	struct tag own = {};

	if (!from || from->port || (from->vid != vid && from->other_vid != vid) || !same(&from->bridge, &frame->outer.source))
		return LEAVE;
	to = station_for(i_tag & 0xffffff, &frame->inner.destination);
	plan->inner = frame->inner;
	if (is_tag(frame->inner.type)) {
		own = (struct tag){ frame->inner.type, bpf_ntohs(frame->tci) };
		plan->inner.type = frame->type;
	}
	plan->room = PBB_IN_DATA + room_for(own);
	if (!to || !to->port || is_tag(plan->inner.type) || in->skb->len < plan->room + SHORTEST_INNER_FRAME)
		return LEAVE;
	if (!deliver(in, to, own, i_tag >> 16 & PRIORITY_MASK, -plan->room))
		return LEAVE;
	touch(from);
	return DECAPSULATE;
}

/* Nothing can segment a frame once it has arrived as 802.1ah, so a large one goes on only where it may stay whole. */
static __always_inline const struct port *way_on(struct arrival *in, __u16 slot)
{
	const struct port *port = way_out(in, slot, TAG_LENGTH, in->tag.type);

	return port && slot != in->port->slot && (port->superframes || !in->skb->gso_size) ? port : NULL;
}

static __always_inline enum action relay_to(struct arrival *in, __u16 slot)
{
	const struct port *port = way_on(in, slot);

	if (!port)
		return LEAVE;
	send_to(in, port, TAG_LENGTH);
	return RELAY;
}

static __always_inline enum action relay_along_tree(struct arrival *in, const struct fdb_entry *entry)
{
	__u32 branches = entry->branches, usable = 0;

	if (entry->in != in->port->slot || !branches)
		return LEAVE;
	EACH_BRANCH(i, branches) {
		const struct port *port = way_on(in, entry->out[i]);

		in->plan->out[i] = port ? port->ifindex : 0;
		usable += !!port;
	}
	if (usable != branches)
		return LEAVE;
	EACH_BRANCH(i, branches)
		count(&port_traffic, entry->out[i], 1, in, TAG_LENGTH);
	in->plan->branches = branches;
	return RELAY;
}

static __always_inline enum action from_backbone(struct arrival *in)
{
	__u16 vid = in->tag.tci & VID_MASK;
	const __u32 *relay = element(&relays, vid);
	struct backbone_header frame = {};
	const struct fdb_entry *entry;

	if (!relay || *relay == RELAY_NONE || *relay >= RELAY_DAEMON)
		return LEAVE;
	if (bpf_skb_load_bytes(in->skb, 0, &frame, sizeof(frame)) || frame.outer.type != TYPE_I_TAG)
		return LEAVE;
	__u32 i_tag = bpf_ntohs(frame.i_tag[0]) << 16 | bpf_ntohs(frame.i_tag[1]), isid = i_tag & 0xffffff;
	int tagged = is_tag(frame.inner.type), for_us = same(&frame.outer.destination, &in->settings->self);

	if (i_tag & I_TAG_MUST_BE_ZERO ||
	    !measure(in, tagged ? frame.type : frame.inner.type, PBB_IN_DATA + ETHERNET_HEADER + tagged * TAG_LENGTH))
		return LEAVE;
	if (*relay == RELAY_CHAIN && !for_us) {
		int may_be_ours = frame.outer.destination.word[0] & bpf_htons(0x0100) &&
				  (isid == CONTROL_ISID || bpf_map_lookup_elem(&services, &isid));

		return may_be_ours || same(&frame.outer.source, &in->settings->self) ? LEAVE : relay_to(in, in->port->onward);
	}
	if (*relay == RELAY_STATIC && !in->port->shared) {
		if (same(&frame.outer.source, &in->settings->self))
			return LEAVE;
	} else {
		/* The reverse path forwarding check. What becomes of a frame that fails it is the daemon's policy. */
		entry = entry_for(vid, &frame.outer.source);
		if (!entry || entry->in || entry->out[0] != in->port->slot)
			return LEAVE;
	}
	if (for_us)
		return decapsulate(in, &frame, i_tag);
	entry = entry_for(vid, &frame.outer.destination);
	if (!entry)
		return LEAVE;
	return entry->in ? relay_along_tree(in, entry) : relay_to(in, entry->out[0]);
}
