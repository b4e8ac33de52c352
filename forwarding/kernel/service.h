/* A service's side of forwarding, as in edge/service.ts: its stations, and delivery to its attachments. */
#pragma once

#include "lag.h"

static __always_inline int enter_service(struct arrival *in, __u32 key)
{
	const struct membership *membership = element(&memberships, key);

	if (!membership)
		return 0;
	struct service_counters *counters = element(&service_counters, membership->service);
	void *table = element(&stations, 0);

	if (!counters || !table)
		return 0;
	in->membership = membership;
	in->service = counters;
	in->stations = table;
	in->out.flags = membership->flags;
	in->out.service = membership->service;
	in->out.vid = membership->vid;
	in->payer = PORT_SLOTS + membership->service;
	return 1;
}

static __always_inline struct station *station_for(const struct arrival *in, const struct mac *address)
{
	return by_address(in->stations, in->membership->service, address);
}

/* NULL if the source is new or has moved, which is for the daemon to learn. */
static __always_inline struct station *known_source(const struct arrival *in, const struct mac *source, union place place)
{
	struct station *station = station_for(in, source);

	return station && station->place.bits == place.bits ? station : NULL;
}

static __always_inline union place behind(const struct mac *bridge)
{
	return (union place){ .no_port = 0, .bridge = *bridge };
}

static __always_inline void touch(const struct arrival *in, __u64 *seen)
{
	/* Once a tick, so that other CPUs can keep the entry in their caches. */
	if (*seen != in->now)
		*seen = in->now;
}

/* As isLinkLocal in link-local.ts. The daemon knows which ports tunnel such a frame. */
static __always_inline int is_link_local(const struct ethernet *frame)
{
	const struct mac *address = &frame->destination;
	__u16 last = bpf_ntohs(address->word[2]);

	return frame->type == TYPE_MAC_CONTROL ||
	       (address->word[0] == bpf_htons(0x0180) && address->word[1] == bpf_htons(0xc200) &&
		((last >= 0x01 && last <= 0x0a) || last == 0x0e));
}

static __always_inline int is_watched(const struct mac *destination)
{
	return is_group(destination) && by_address(&watched, 0, destination);
}

static __noinline const struct selection *selection_for(__u16 port, __u16 s_vlan, __u16 c_vlan)
{
	__u64 bits = bpf_htons(port) | (__u64)bpf_htons(s_vlan) << 16 | (__u64)bpf_htons(c_vlan) << 32;
	const struct selection *found = element(&selectors, bits);

	if (found)
		return found;
	__u64 selector[2] = { 48 | bits << 32, bits >> 32 };

	return bpf_map_lookup_elem(&vlan_ranges, selector);
}

static __always_inline int etree_permits(const struct departure *out, union place to)
{
	return out->flags & (to.flags & ATTACHMENT_LEAF ? MEMBERSHIP_TO_LEAVES : MEMBERSHIP_TO_ROOTS);
}

static __always_inline int takes_its_vlan(const struct __sk_buff *skb, union place to)
{
	if (!(to.flags & ATTACHMENT_SET))
		return 1;
	const struct selection *selection = selection_for(to.port, to.s_vlan, c_vlan_of(tag_of(skb), skb->protocol));

	return selection && selection->attachment.bits == to.bits;
}

__noinline int deliver(struct __sk_buff *skb, struct departure *out, __u64 place, int last)
{
	union place to = { .bits = place };
	__u16 c_vlan = to.flags & ATTACHMENT_SET ? 0 : to.c_vlan;
	__u32 mark = skb->mark;

	if (!out)
		return 0;
	__u16 slot = to.flags & ATTACHMENT_LAG ? member_for(skb, to.port) : to.port;

	if (!slot)
		return DROP_LATE(out, port_down);
	struct service_counters *service = element(&service_counters, out->service);

	if (service)
		COUNT_TX(skb, out, service);
	if (c_vlan && bpf_skb_vlan_push(skb, TYPE_C_TAG, out->priority | c_vlan))
		return DROP_LATE(out, send_failed);
	if (to.s_vlan && bpf_skb_vlan_push(skb, TYPE_S_TAG, out->priority | to.s_vlan)) {
		(void)DROP_LATE(out, send_failed);
	} else {
		skb->mark = OUR_MARK;
		send(skb, out, slot, last);
		if (last)
			return 0;
		skb->mark = mark;
		if (to.s_vlan)
			bpf_skb_vlan_pop(skb);
	}
	if (c_vlan)
		bpf_skb_vlan_pop(skb);
	return 0;
}

/* Returns the verdict, which is to drop the frame itself unless this is the `last`. */
__noinline int deliver_known(struct __sk_buff *skb, struct departure *out, __u64 place, int last)
{
	union place to = { .bits = place };

	if (!out)
		return TC_ACT_SHOT;
	if (!etree_permits(out, to))
		return DROP_LATE(out, etree);
	if (!takes_its_vlan(skb, to))
		return DROP_LATE(out, other_vlan);
	deliver(skb, out, place, last);
	return out->verdict;
}

/* As `deliver_known`, with no call for a port that takes the frame as it is. */
static __always_inline int deliver_last(struct arrival *in, union place to)
{
	/* Of a place, only the port is in the low 16 bits. */
	if (to.bits >> 16 || !(in->out.flags & MEMBERSHIP_TO_ROOTS))
		return deliver_known(in->skb, &in->out, to.bits, 1);
	COUNT_TX(in->skb, &in->out, in->service);
	in->skb->mark = OUR_MARK;
	return send_last(in, to.port);
}

__noinline int deliver_flood(struct __sk_buff *skb, struct departure *out, __u64 place, int last)
{
	union place to = { .bits = place };

	if (!out || place == out->from.bits || !etree_permits(out, to) || !takes_its_vlan(skb, to))
		return 0;
	const struct port *port = element(&ports, to.port);

	if (!port || !port->ifindex || port->leaves_floods)
		return 0;
	out->wanted = 1;
	return deliver(skb, out, place, last);
}

FOR_EACH(deliver_to_all, deliver_flood)

static __always_inline void flood_locally(struct arrival *in, int ends)
{
	const struct cell *list = &in->membership->attachments;

	in->service->flooded += in->out.frames;
	deliver_to_all(in->skb, &in->out, list->item.bits, list->next, ends);
}

static __always_inline int end_of_flood(struct arrival *in)
{
	return in->out.wanted ? in->out.verdict : DROP(in, no_receiver);
}
