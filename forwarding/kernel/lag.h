/* LAGs, as in edge/lag.ts, flow-hash.ts and codec/lag-address.ts. */
#pragma once

#include "output.h"

#define LAG_USE_OPEN 0x10
#define LAG_USE_STANDBY 0x80

/* These take an address as `bits_of` gives it. */
static __always_inline int is_lag_address(__u64 address)
{
	return (address & 0xffffff) == 0x42530e;
}

static __always_inline int is_lag_place(__u64 address)
{
	return (__u32)address == 0x42530e;
}

static __always_inline __u64 place_of_lag(__u64 address)
{
	return address >> 24 & LAG_USE_STANDBY ? address : address & ~0xff000000ull;
}

/* There is no loop here. Without CAP_PERFMON, Linux 6.1 follows one for ever, as a processor might in speculation. */
#define SKIP_TAG()                                                                     \
	do {                                                                           \
		if (is_tag(type) && !bpf_skb_load_bytes(skb, at, words, TAG_LENGTH)) { \
			type = words[1];                                               \
			at += TAG_LENGTH;                                              \
		}                                                                      \
	} while (0)
#define SUM_2(words) ((__u32)bpf_ntohs((words)[0]) + bpf_ntohs((words)[1]))
#define SUM_4(words) (SUM_2(words) + SUM_2((words) + 2))
#define SUM_8(words) (SUM_4(words) + SUM_4((words) + 4))

__noinline int flow_hash(struct __sk_buff *skb)
{
	__be16 words[20] __attribute__((aligned(8))) = {};
	__u32 at = ETHERNET_HEADER, protocol = 0;

	if (bpf_skb_load_bytes(skb, 0, words, ETHERNET_HEADER))
		return 0;
	__u32 total = SUM_4(words) + SUM_2(words + 4);
	__be16 type = words[6];

	/* Three tags, with the one beside the data. */
	if (!skb->vlan_present)
		SKIP_TAG();
	SKIP_TAG();
	SKIP_TAG();
	if (type == TYPE_IPV4 && !bpf_skb_load_bytes(skb, at, words, 20)) {
		total += SUM_4(words + 6);
		protocol = bpf_ntohs(words[3]) & 0x3fff ? 0 : bpf_ntohs(words[4]) & 0xff;
		at += 4 * (bpf_ntohs(words[0]) >> 8 & 15);
	} else if (type == TYPE_IPV6 && !bpf_skb_load_bytes(skb, at, words, 40)) {
		total += SUM_8(words + 4) + SUM_8(words + 12);
		protocol = bpf_ntohs(words[3]) >> 8;
		at += 40;
	}
	if ((protocol == 6 || protocol == 17) && !bpf_skb_load_bytes(skb, at, words, 4))
		total += SUM_2(words);
	total *= 0x9e3779b1;
	return (total ^ total >> 15) * 0x85ebca6b >> 16;
}

/* The slot of the member that the frame leaves by, or 0. Inlined, as a flood's calls leave little of the stack. */
static __always_inline __u16 member_for(struct __sk_buff *skb, __u16 slot)
{
	const struct port *lag = element(&ports, slot);

	if (!lag || !lag->members)
		return 0;
	__u32 members = lag->members, index = members > 1 ? ((__u32)flow_hash(skb) >> 1) % members : 0;
	const __u32 *member = element(&lag_members, slot | index << 16);

	return member ? *member : 0;
}

/* As SpbmEncapsulator.twinFor. Returns the use that makes a LAG's place the address of one twin. */
__noinline int twin_for(struct __sk_buff *skb, __u16 vid, __u64 place)
{
	__u64 use = LAG_USE_OPEN + 1 + (flow_hash(skb) & 1);
	const struct entry *entry = element(&entries, vid | (place | use << 24) << 16);

	return entry && entry->out.item.port ? use : use ^ 3;
}

/* The service's attachment to the LAG that has this address, while it can send. Otherwise 0. */
static __always_inline __u64 open_lag(const struct arrival *in, __u64 address)
{
	const __u64 *place = element(&open_lags, in->out.service | place_of_lag(address) << 16);

	return place ? *place : 0;
}
