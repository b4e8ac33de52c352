/*
 * Reading and rewriting a frame. Linux holds its outer tag, if it has one, beside the data, and so does all code here.
 *
 * Without CAP_PERFMON the verifier allows little arithmetic on pointers, so bytes are copied out and never read in
 * place. What bpf_skb_load_bytes fills is zeroed first, as some verifiers do not count the call as a write.
 *
 * Linux 6.1 then also refuses to change part of an 8-byte stack slot once a number has been stored at the slot's start.
 * So keys and headers are put together in whole words, and structures of narrow fields leave each slot's start unused.
 * It also refuses any loop that the compiler leaves in, and a newer kernel does not warn of that.
 */
#pragma once

#include <bpf/bpf_endian.h>
#include "maps.h"

#define TYPE_IPV4 bpf_htons(0x0800)
#define TYPE_IPV6 bpf_htons(0x86dd)
#define TYPE_ETHERNET bpf_htons(0x6558)
#define TYPE_MAC_CONTROL bpf_htons(0x8808)
#define TYPE_CFM bpf_htons(0x8902)
#define TYPE_C_TAG bpf_htons(0x8100)
#define TYPE_S_TAG bpf_htons(0x88a8)
#define TYPE_I_TAG bpf_htons(0x88e7)

#define VID_MASK 0x0fff
#define PRIORITY_MASK 0xf000

#define ETHERNET_HEADER 14
#define TAG_LENGTH 4
/* The backbone header, but for its B-TAG. */
#define PBB_IN_DATA 18

/* bpf_skb_change_head refuses to make a frame much longer than this, unless it is yet to be segmented. */
#define LONGEST_FRAME 15000
/* bpf_skb_adjust_room insists on leaving room for an IPv4 header. */
#define SHORTEST_INNER_FRAME 34

/* No tag has type 0. */
struct tag {
	__be16 type;
	__u16 tci;
};

struct ethernet {
	struct mac destination, source;
	__be16 type;
};

struct pbb {
	struct ethernet outer;
	__be16 i_tag[2];
	struct ethernet inner;
};

static __always_inline int same(const struct mac *a, const struct mac *b)
{
	return !((a->word[0] ^ b->word[0]) | (a->word[1] ^ b->word[1]) | (a->word[2] ^ b->word[2]));
}

static __always_inline int is_group(const struct mac *address)
{
	return address->word[0] & bpf_htons(0x0100);
}

static __always_inline int is_tag(__be16 type)
{
	return type == TYPE_C_TAG || type == TYPE_S_TAG;
}

static __always_inline struct tag tag_of(const struct __sk_buff *skb)
{
	return skb->vlan_present ? (struct tag){ skb->vlan_proto, skb->vlan_tci } : (struct tag){};
}

/* As cVlanOf in selector.ts. `next` is the type that follows the tag. */
static __always_inline __u16 c_vlan_of(struct tag tag, __be16 next)
{
	__u16 vid = tag.tci & VID_MASK;

	if (!tag.type)
		return 0;
	return tag.type == TYPE_S_TAG || (!vid && is_tag(next)) ? NO_C_VLAN : vid;
}

/*
 * Pushing a tag moves the customer's own, if any, into the data. The frame keeps its protocol and network header. So
 * this host can still segment it and finish its checksum, taking all that lies before them for one long link header.
 */
static __always_inline long push_header(struct __sk_buff *skb, struct tag tag, const void *header, __u32 length)
{
	return bpf_skb_vlan_push(skb, tag.type, tag.tci) || bpf_skb_change_head(skb, length, 0) ||
	       bpf_skb_store_bytes(skb, 0, header, length, 0);
}

/*
 * No helper sets a frame's protocol, but popping a tag that lies in the data reads it afresh from the bytes after it.
 * So this pushes the outer tag down, and pops it.
 */
static __always_inline long pop_and_reread(struct __sk_buff *skb)
{
	return bpf_skb_vlan_push(skb, TYPE_C_TAG, 0) || bpf_skb_vlan_pop(skb) || bpf_skb_vlan_pop(skb);
}

/* Only an IP packet may be shortened at the front, so the frame passes for one. It can be segmented again afterwards. */
static __always_inline long pop_pbb(struct __sk_buff *skb, const struct ethernet *inner)
{
	int is_ipv6 = inner->type == TYPE_IPV6 && skb->len >= PBB_IN_DATA + ETHERNET_HEADER + 40;
	__u64 type = is_ipv6 ? TYPE_IPV6 : TYPE_IPV4;

	/* Shortening keeps the Ethernet header, so a frame that is IP gets its own first, and in one step. */
	if ((inner->type == type ? bpf_skb_store_bytes(skb, 0, inner, sizeof(*inner), 0) :
				   bpf_skb_store_bytes(skb, 12, &type, sizeof(inner->type), 0)) ||
	    pop_and_reread(skb) || bpf_skb_adjust_room(skb, -PBB_IN_DATA, BPF_ADJ_ROOM_MAC, BPF_F_ADJ_ROOM_FIXED_GSO))
		return -1;
	if (inner->type == type)
		return 0;
	if (bpf_skb_store_bytes(skb, 0, inner, sizeof(*inner), 0))
		return -1;
	/* The pretence does no harm to a frame that has no tag to be set beside it, and is not to be segmented. */
	if (!is_tag(inner->type) && !skb->gso_size)
		return 0;
	return bpf_skb_vlan_push(skb, TYPE_C_TAG, 0) || pop_and_reread(skb);
}
