/* A service's side of forwarding, as in edge/service.ts: its stations, and delivery to its attachments. */
#pragma once

#include "output.h"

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

static __always_inline int is_watched(const struct mac *destination)
{
	return is_group(destination) && by_address(&watched, 0, destination);
}

static __noinline const struct selection *selection_for(__u16 port, __u16 s_vlan, __u16 c_vlan)
{
	struct selector key = { 48, bpf_htons(port), bpf_htons(s_vlan), bpf_htons(c_vlan) };
	const struct selection *found = bpf_map_lookup_elem(&selectors, &key.port);

	return found ?: bpf_map_lookup_elem(&vlan_ranges, &key);
}

static __always_inline int etree_permits(const struct arrival *in, union place to)
{
	return in->membership->flags & (to.flags & ATTACHMENT_LEAF ? MEMBERSHIP_TO_LEAVES : MEMBERSHIP_TO_ROOTS);
}

static __always_inline int takes_its_vlan(const struct arrival *in, union place to)
{
	if (!(to.flags & ATTACHMENT_SET))
		return 1;
	const struct selection *selection = selection_for(to.port, to.s_vlan, c_vlan_of(tag_of(in->skb), in->skb->protocol));

	return selection && selection->attachment.bits == to.bits;
}

static __always_inline void deliver(struct arrival *in, union place to, int last)
{
	struct __sk_buff *skb = in->skb;
	__u16 c_vlan = to.flags & ATTACHMENT_SET ? 0 : to.c_vlan;
	__u32 mark = skb->mark;

	COUNT_TX(in, in->service);
	if (c_vlan && bpf_skb_vlan_push(skb, TYPE_C_TAG, in->priority | c_vlan))
		return (void)DROP(in, send_failed);
	if (to.s_vlan && bpf_skb_vlan_push(skb, TYPE_S_TAG, in->priority | to.s_vlan)) {
		in->counters->send_failed += in->frames;
	} else {
		skb->mark = OUR_MARK;
		send(in, to.port, last);
		if (last)
			return;
		skb->mark = mark;
		if (to.s_vlan)
			bpf_skb_vlan_pop(skb);
	}
	if (c_vlan)
		bpf_skb_vlan_pop(skb);
}

static __noinline int deliver_known(struct arrival *in, __u64 place)
{
	union place to = { .bits = place };

	if (!etree_permits(in, to))
		return DROP(in, etree);
	if (!takes_its_vlan(in, to))
		return DROP(in, other_vlan);
	deliver(in, to, 1);
	return in->verdict;
}

static __always_inline void deliver_flood(struct arrival *in, union place to, int last)
{
	if (to.bits == in->from.bits || !etree_permits(in, to) || !takes_its_vlan(in, to))
		return;
	const struct port *port = element(&ports, to.port);

	if (!port || !port->ifindex)
		return;
	in->wanted = 1;
	deliver(in, to, last);
}

FOR_EACH(deliver_to_all, deliver_flood)

static __noinline int flood_locally(struct arrival *in, int ends)
{
	in->service->flooded += in->frames;
	deliver_to_all(in, &in->membership->attachments, ends);
	return 0;
}

static __always_inline int end_of_flood(struct arrival *in)
{
	return in->wanted ? in->verdict : DROP(in, no_receiver);
}
