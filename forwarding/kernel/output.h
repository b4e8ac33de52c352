/* The frame in hand, and the ways in which it can end: sent, dropped and counted, or given to the daemon. */
#pragma once

#include <linux/pkt_cls.h>
#include "segments.h"

/* No verdict of tc's. The frame is untouched, and nothing has been counted. */
#define TO_DAEMON (-2)

/*
 * All that sending a frame needs. It holds no pointer, so the functions that send can be global. The verifier reads
 * those once, where it would read a static one for each way that leads there, and give up. They test `out` for its sake.
 */
struct departure {
	/* The attachment that the frame came by, if any. */
	union place from;
	__u16 : 16;
	/* Of the port that it came by. */
	__u16 slot;
	/* How many frames a wire would show. */
	__u32 frames;
	__u16 : 16;
	__u16 priority;
	/* The bytes that those frames share out. */
	__u32 payload;
	__u16 : 16;
	__u16 verdict;
	/* The bytes that are not in the first of them. */
	__u32 excess;
	__u16 : 16;
	/* Whether any port or bridge has been found for a flood. */
	__u8 wanted;
	/* Its membership's. */
	__u8 flags;
	__u16 service, vid;
};

struct arrival {
	struct __sk_buff *skb;
	const struct settings *settings;
	const struct port *port;
	struct port_counters *counters;
	/* Once its service is known. */
	const struct membership *membership;
	struct service_counters *service;
	void *stations;
	__u64 now;
	struct departure out;
	/* Whose share of the slow path it would take: a port's slot, or PORT_SLOTS and a service's. */
	__u64 payer;
	__u32 : 32;
	struct tag tag;
	struct pbb header;
};

static __always_inline void measure(struct arrival *in)
{
	__u32 segment = in->skb->gso_size;

	in->out.frames = 1;
	if (!segment)
		return;
	__u32 found = merged_payload(in->skb);

	in->out.payload = found & ~PAYLOAD_OF_UDP;
	if (in->out.payload > segment) {
		in->out.frames = (in->out.payload + segment - 1) / segment;
		in->out.excess = in->out.payload - segment;
		/* It may be one datagram to be cut into IP fragments, whose size takes in the UDP header. We are not told. */
		if (found & PAYLOAD_OF_UDP && segment % 8 == 0)
			in->out.excess += UDP_HEADER;
	} else if (!in->out.payload) {
		/* As the Linux bridge does with every merged frame, trust that it fits. */
		in->out.excess = in->skb->len - ETHERNET_HEADER - 2 * PBB_IN_DATA;
	}
}

static __always_inline __u32 length_of(const struct __sk_buff *skb)
{
	return skb->len + (skb->vlan_present ? TAG_LENGTH : 0);
}

/* Counts the frame as it is now. */
static __always_inline void count(const struct __sk_buff *skb, const struct departure *out, __u64 *frames, __u64 *bytes)
{
	__u32 length = length_of(skb);

	*frames += out->frames;
	*bytes += length + (out->frames - 1) * (length - out->payload);
}

#define COUNT_RX(skb, out, counters) count(skb, out, &(counters)->traffic.rx_frames, &(counters)->traffic.rx_bytes)
#define COUNT_TX(skb, out, counters) count(skb, out, &(counters)->traffic.tx_frames, &(counters)->traffic.tx_bytes)
/* Against the port that the frame came in on. */
#define DROP(in, reason) ((in)->counters->reason += (in)->out.frames, TC_ACT_SHOT)
/* The same, where only the departure is at hand. */
#define DROP_LATE(out, reason)                                                         \
	({                                                                             \
		struct port_counters *ingress = element(&port_counters, (out)->slot); \
		if (ingress)                                                           \
			ingress->reason += (out)->frames;                              \
		TC_ACT_SHOT;                                                           \
	})

/* From here on the frame is ours, and never the daemon's. */
static __always_inline void accept(struct arrival *in)
{
	COUNT_RX(in->skb, &in->out, in->counters);
}

/* Sends a copy, or the frame itself if this is the `last`. As ForwardingContext.send. */
static __always_inline int send_inline(struct __sk_buff *skb, struct departure *out, __u16 slot, int last)
{
	const struct port *port = element(&ports, slot);
	struct port_counters *counters = element(&port_counters, slot);

	if (!out || !port || !counters)
		return 0;
	__u32 ifindex = port->ifindex, allowance = skb->vlan_present && skb->vlan_proto == TYPE_C_TAG ? TAG_LENGTH : 0;

	if (!ifindex) {
		counters->port_down += out->frames;
	} else if (length_of(skb) - out->excess > port->mtu + ETHERNET_HEADER + allowance) {
		counters->too_big += out->frames;
	} else {
		COUNT_TX(skb, out, counters);
		if (last)
			out->verdict = bpf_redirect(ifindex, 0);
		else
			bpf_clone_redirect(skb, ifindex, 0);
	}
	return 0;
}

/* Where processors guard against speculation, a return costs as much as a look-up. So only known unicast is inlined. */
__noinline int send(struct __sk_buff *skb, struct departure *out, __u16 slot, int last)
{
	return send_inline(skb, out, slot, last);
}

/* Sends the frame itself, and returns the verdict. */
static __always_inline int send_last(struct arrival *in, __u16 slot)
{
	send_inline(in->skb, &in->out, slot, 1);
	return in->out.verdict;
}

struct cursor {
	struct __sk_buff *skb;
	struct departure *out;
	/* The key of the next cell, and whether nothing is to be sent after the list. */
	__u64 next, ends;
};

/* Defines `name`, which calls `action` for each item of the list whose first cell holds `first` and `next`. */
#define FOR_EACH(name, action)                                                                              \
	static long name##_step(__u32 index, struct cursor *at)                                             \
	{                                                                                                   \
		const struct cell *cell = element(&cells, at->next);                                        \
		if (!cell)                                                                                  \
			return 1;                                                                           \
		at->next = cell->next;                                                                      \
		action(at->skb, at->out, cell->item.bits, at->ends && !at->next);                           \
		return at->next ? 0 : 1;                                                                    \
	}                                                                                                   \
	__noinline int name(struct __sk_buff *skb, struct departure *out, __u64 first, __u32 next, int ends)\
	{                                                                                                   \
		struct cursor at = { skb, out, next, ends };                                                \
		if (!out || !first)                                                                         \
			return 0;                                                                           \
		action(skb, out, first, ends && !next);                                                     \
		if (next)                                                                                   \
			bpf_loop(PORT_SLOTS, name##_step, &at, 0);                                          \
		return 0;                                                                                   \
	}

static __always_inline void send_to_place(struct __sk_buff *skb, struct departure *out, __u64 place, int last)
{
	send(skb, out, (union place){ .bits = place }.port, last);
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
	debt = (debt > in->now ? debt - in->now : 0) + in->out.frames * FAIR_INTERVAL;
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
	struct tag about = { TYPE_C_TAG, in->out.slot };
	long failed;

	if (is_merged_pbb) {
		const struct pbb *old = &in->header;
		__u64 source = bits_of(&old->outer.source);
		__u64 header[3] = {
			bits_of(&old->outer.destination) | source << 48,
			source >> 16 | (__u64)in->tag.type << 32 | (__u64)bpf_htons(in->tag.tci) << 48,
			TYPE_I_TAG | (__u64)old->i_tag[0] << 16 | (__u64)old->i_tag[1] << 32,
		};

		failed = pop_pbb(skb, &old->inner) || push_header(skb, about, header, PBB_IN_DATA + TAG_LENGTH);
	} else {
		failed = bpf_skb_vlan_push(skb, about.type, about.tci);
	}
	if (failed)
		return DROP(in, send_failed);
	in->counters->punted += in->out.frames;
	skb->mark = queue;
	return bpf_redirect(in->settings->slow_path, 0);
}
