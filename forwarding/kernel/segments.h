/* What a merged frame amounts to on a wire. Counters and the MTU check need it; the choice of a path never does. */
#pragma once

#include "frame.h"

enum { IP_HOP_BY_HOP = 0, IP_IPV4 = 4, IP_TCP = 6, IP_UDP = 17, IP_IPV6 = 41, IP_ROUTING = 43, IP_GRE = 47, IP_OPTIONS = 60 };

/* Enough for two tags outside a tunnel and two inside. */
#define MOST_HEADERS 14

struct walk {
	__u64 at;
	/* The header at `at`: an EtherType in network order, or an IP protocol plus IP_LAYER. */
	__u64 kind;
	/* Where the payload begins, as far as is known. */
	__u64 payload;
	/* PAYLOAD_OF_UDP, or 0. */
	__u64 flags;
};

#define IP_LAYER 0x10000
#define PAYLOAD_OF_UDP 0x40000000
#define UDP_HEADER 8

/* A tunnel's UDP port is a matter of configuration, so go by whether an IP packet inside fills the frame. */
static __always_inline int enter_udp(struct __sk_buff *skb, struct walk *walk, const __u8 *udp)
{
	int is_geneve = udp[8] >> 6 == 0 && udp[10] == 0x65 && udp[11] == 0x58;
	__u32 inner = walk->at + 16 + (is_geneve ? 4 * udp[8] : 0);
	__be16 words[4] __attribute__((aligned(8))) = {};

	walk->payload = walk->at + UDP_HEADER;
	walk->flags = PAYLOAD_OF_UDP;
	if (bpf_skb_load_bytes(skb, inner + 12, words, sizeof(words)))
		return 1;
	__u32 length = words[0] == TYPE_IPV4 ? bpf_ntohs(words[2]) : words[0] == TYPE_IPV6 ? bpf_ntohs(words[3]) + 40 : 0;

	walk->at = inner;
	walk->kind = TYPE_ETHERNET;
	return inner + ETHERNET_HEADER + length != skb->len;
}

/* Returns whether the walk is over. */
__noinline int next_header(struct __sk_buff *skb, struct walk *walk)
{
	if (!walk)
		return 1;
	__u8 bytes[16] __attribute__((aligned(8))) = {};
	__u32 kind = walk->kind, length;

	/* The shortest merged frame has more than this after any header's start. */
	if (bpf_skb_load_bytes(skb, walk->at, bytes, ETHERNET_HEADER))
		return 1;
	if (kind == TYPE_ETHERNET) {
		length = ETHERNET_HEADER;
		kind = *(__be16 *)&bytes[12];
	} else if (kind == TYPE_C_TAG || kind == TYPE_S_TAG) {
		length = TAG_LENGTH;
		kind = *(__be16 *)&bytes[2];
	} else if (kind == TYPE_I_TAG) {
		length = 4;
		kind = TYPE_ETHERNET;
	} else if (kind == TYPE_IPV4 || kind == IP_LAYER + IP_IPV4) {
		length = 4 * (bytes[0] & 0x0f);
		kind = IP_LAYER + bytes[9];
	} else if (kind == TYPE_IPV6 || kind == IP_LAYER + IP_IPV6) {
		length = 40;
		kind = IP_LAYER + bytes[6];
	} else if (kind == IP_LAYER + IP_HOP_BY_HOP || kind == IP_LAYER + IP_ROUTING || kind == IP_LAYER + IP_OPTIONS) {
		length = 8 * (bytes[1] + 1);
		kind = IP_LAYER + bytes[0];
	} else if (kind == IP_LAYER + IP_GRE) {
		length = 4 + (bytes[0] >> 5 & 4) + (bytes[0] >> 3 & 4) + (bytes[0] >> 2 & 4);
		kind = *(__be16 *)&bytes[2];
	} else if (kind == IP_LAYER + IP_UDP) {
		return enter_udp(skb, walk, bytes);
	} else {
		if (kind == IP_LAYER + IP_TCP) {
			walk->payload = walk->at + 4 * (bytes[12] >> 4);
			walk->flags = 0;
		}
		return 1;
	}
	walk->at += length;
	walk->kind = kind;
	return 0;
}

/*
 * The bytes of a merged frame that its segments share out, plus PAYLOAD_OF_UDP if so; or 0 if that cannot be told, as
 * for SCTP and ESP. It is global so that the verifier reads it once.
 */
__noinline int merged_payload(struct __sk_buff *skb)
{
	struct walk walk = { 0, TYPE_ETHERNET, 0, 0 };

	/* Not bpf_loop: older verifiers do not see all that its later rounds can do, and remove that code as dead. */
#pragma unroll
	for (int i = 0; i < MOST_HEADERS; i++)
		if (next_header(skb, &walk))
			break;
	return walk.payload && walk.payload < skb->len ? (skb->len - walk.payload) | walk.flags : 0;
}
