/* The frame in hand, and the ways in which it can end: sent, dropped and counted, or given to the daemon. */
#pragma once

#include <linux/pkt_cls.h>
#include "segments.h"

/* No verdict of tc's. The frame is untouched, and nothing has been counted. */
#define TO_DAEMON (-2)

struct arrival {
	struct __sk_buff *skb;
	const struct settings *settings;
	const struct port *port;
	struct port_counters *counters;
	/* Once its service is known. */
	const struct membership *membership;
	struct service_counters *service;
	void *stations;
	/* The attachment that it came by, if any. */
	union place from;
	__u64 now;
	/* How many frames a wire would show, the bytes that they share out, and those that are not in the first. */
	__u32 frames, payload, excess;
	/* Whose share of the slow path it would take: a port's slot, or PORT_SLOTS and a service's. */
	__u32 payer;
	/* While a list is walked: the key of its next cell, and whether nothing is to be sent after the list. */
	__u32 next, ends;
	/* Whether any port or bridge has been found for a flood. */
	__u32 wanted;
	int verdict;
	struct tag tag;
	__u16 slot, priority;
	struct pbb header;
};

static __always_inline void measure(struct arrival *in)
{
	__u32 segment = in->skb->gso_size;

	in->frames = 1;
	if (!segment)
		return;
	in->payload = merged_payload(in->skb);
	if (in->payload > segment) {
		in->frames = (in->payload + segment - 1) / segment;
		in->excess = in->payload - segment;
	} else if (!in->payload) {
		/* As the Linux bridge does with every merged frame, trust that it fits. */
		in->excess = in->skb->len - ETHERNET_HEADER - 2 * PBB_IN_DATA;
	}
}

static __always_inline __u32 length_of(const struct __sk_buff *skb)
{
	return skb->len + (skb->vlan_present ? TAG_LENGTH : 0);
}

/* Counts the frame as it is now. */
static __always_inline void count(const struct arrival *in, __u64 *frames, __u64 *bytes)
{
	__u32 length = length_of(in->skb);

	*frames += in->frames;
	*bytes += length + (in->frames - 1) * (length - in->payload);
}

#define COUNT_RX(in, counters) count(in, &(counters)->traffic.rx_frames, &(counters)->traffic.rx_bytes)
#define COUNT_TX(in, counters) count(in, &(counters)->traffic.tx_frames, &(counters)->traffic.tx_bytes)
/* Against the port that the frame came in on. */
#define DROP(in, reason) ((in)->counters->reason += (in)->frames, TC_ACT_SHOT)

/* From here on the frame is ours, and never the daemon's. */
static __always_inline void accept(struct arrival *in)
{
	COUNT_RX(in, in->counters);
}

/* Sends a copy, or the frame itself if this is the `last`. As ForwardingContext.send. */
static __noinline int send(struct arrival *in, __u16 slot, int last)
{
	struct __sk_buff *skb = in->skb;
	const struct port *port = element(&ports, slot);
	struct port_counters *counters = element(&port_counters, slot);

	if (!port || !counters)
		return 0;
	__u32 ifindex = port->ifindex, allowance = skb->vlan_present && skb->vlan_proto == TYPE_C_TAG ? TAG_LENGTH : 0;

	if (!ifindex) {
		counters->port_down += in->frames;
	} else if (length_of(skb) - in->excess > port->mtu + ETHERNET_HEADER + allowance) {
		counters->too_big += in->frames;
	} else {
		COUNT_TX(in, counters);
		if (last)
			in->verdict = bpf_redirect(ifindex, 0);
		else
			bpf_clone_redirect(skb, ifindex, 0);
	}
	return 0;
}

/* Defines `name`, which calls `action` for each item of a list. `ends` is true if nothing is sent afterwards. */
#define FOR_EACH(name, action)                                                                 \
	static long name##_step(__u32 index, struct arrival *in)                               \
	{                                                                                      \
		const struct cell *cell = element(&cells, in->next);                           \
		if (!cell)                                                                     \
			return 1;                                                              \
		in->next = cell->next;                                                         \
		action(in, cell->item, in->ends && !cell->next);                               \
		return !in->next;                                                              \
	}                                                                                      \
	static __always_inline void name(struct arrival *in, const struct cell *list, int ends) \
	{                                                                                      \
		if (!list->item.bits)                                                          \
			return;                                                                \
		action(in, list->item, ends && !list->next);                                   \
		in->next = list->next;                                                         \
		in->ends = ends;                                                               \
		if (in->next)                                                                  \
			bpf_loop(PORT_SLOTS, name##_step, in, 0);                              \
	}

static __always_inline void send_to_place(struct arrival *in, union place place, int last)
{
	send(in, place.port, last);
}

FOR_EACH(send_to_all, send_to_place)

/* The marks by which the daemon's sockets part what it is sent. It serves them in this order. */
enum queue { QUEUE_CONTROL = 1, QUEUE_FAIR, QUEUE_BULK };

/* Each payer may put a frame in the fair queue so often, and so many at once. */
#define FAIR_INTERVAL 1000000ull
#define FAIR_BURST 256

/* A payer that asks for more runs into debt, so that all of a storm waits in the bulk queue, and in order. */
static __always_inline enum queue queue_for(const struct arrival *in)
{
	__u64 *full_at = element(&punt_buckets, in->payer), debt;

	if (!full_at)
		return QUEUE_BULK;
	debt = *full_at;
	debt = (debt > in->now ? debt - in->now : 0) + in->frames * FAIR_INTERVAL;
	if (debt > 2 * FAIR_BURST * FAIR_INTERVAL)
		debt = 2 * FAIR_BURST * FAIR_INTERVAL;
	*full_at = in->now + debt;
	return debt > FAIR_BURST * FAIR_INTERVAL ? QUEUE_BULK : QUEUE_FAIR;
}

/* Sends the daemon a copy behind a tag that says what it is about, and leaves the frame as it was. */
static __always_inline void show_daemon(struct arrival *in, struct tag about, enum queue queue)
{
	struct __sk_buff *skb = in->skb;
	__u32 mark = skb->mark;

	if (bpf_skb_vlan_push(skb, about.type, about.tci))
		return;
	skb->mark = queue;
	bpf_clone_redirect(skb, in->settings->slow_path, 0);
	skb->mark = mark;
	bpf_skb_vlan_pop(skb);
}

/* Gives the frame to the daemon, behind a C-TAG that bears its port's slot. Linux finishes its offloads on the way. */
static __always_inline int punt(struct arrival *in, enum queue queue, int is_merged_pbb)
{
	struct __sk_buff *skb = in->skb;
	struct tag about = { TYPE_C_TAG, in->slot };
	long failed;

	if (is_merged_pbb) {
		const struct pbb *old = &in->header;
		struct {
			struct ethernet outer;
			__be16 b_tci, type, i_tag[2];
		} header = { old->outer, bpf_htons(in->tag.tci), TYPE_I_TAG, { old->i_tag[0], old->i_tag[1] } };

		header.outer.type = in->tag.type;
		failed = pop_pbb(skb, &old->inner) || push_header(skb, about, &header, sizeof(header));
	} else {
		failed = bpf_skb_vlan_push(skb, about.type, about.tci);
	}
	if (failed)
		return DROP(in, send_failed);
	in->counters->punted += in->frames;
	skb->mark = queue;
	return bpf_redirect(in->settings->slow_path, 0);
}
