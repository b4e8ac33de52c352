/* The tables that the daemon copies into the kernel. layouts.ts writes these same bytes. */
#pragma once

#include <linux/bpf.h>
#include <bpf/bpf_helpers.h>

/* Ports and services are known by a slot, which indexes arrays. Slot 0 is none. */
#define PORT_SLOTS 8192
#define SERVICE_SLOTS 32768
/* Interface indexes below this are found with no hash. */
#define LOW_INDEXES 4096
/* A customer port's isolation filter lets out only frames with this mark. */
#define OUR_MARK 0xbd

struct mac {
	__u16 word[3];
};

struct settings {
	/* CLOCK_MONOTONIC. Past it the daemon is taken for dead, and nothing is forwarded. */
	__u64 lease;
	struct mac self;
	__be16 b_tag_type;
	/* SPSourceID; 0 while we have none. */
	__u32 source_id;
	/* The interface by which frames go to the daemon. */
	__u32 slow_path;
	/* Every frame goes to the daemon: some map has no room for an entry, or some port cannot take our frames. */
	__u32 bypassed;
	__u32 pad;
};

enum relay { RELAY_NONE, RELAY_SPBM, RELAY_CHAIN, RELAY_STATIC, RELAY_SPBV, RELAY_CHAIN_TREE, RELAY_GROWN, RELAY_PATHS };

struct vlan {
	/* Of RELAY_PATHS: its service here, if any. Only the paths of its present epoch count. */
	__u32 membership;
	__u16 epoch;
	__u16 relay;
};

/* Its `c_vlan` is the first of a set of VLANs, whose tags cross the service. */
#define ATTACHMENT_SET 1
#define ATTACHMENT_LEAF 2
/* Its `port` is a LAG's, which is no interface. */
#define ATTACHMENT_LAG 4

/* A customer port or some VLANs of it; or, with no port, a bridge. */
union place {
	struct {
		__u16 port, s_vlan, c_vlan, flags;
	};
	struct {
		__u16 no_port;
		struct mac bridge;
	};
	__u64 bits;
};

/* What a customer's frame belongs to. */
struct selection {
	union place attachment;
	/* 0 for none. */
	__u32 membership;
	/* Nanoseconds from flood to flood; 0 for no limit. */
	__u32 flood_interval;
};

/* In place of a C-VLAN: the frame is in none, so only a whole S-VLAN takes it. */
#define NO_C_VLAN 0xffff

/* In network order, so that a range of VLANs is a few prefixes. */
struct selector {
	__u32 prefix_length;
	__be16 port, s_vlan, c_vlan, pad;
};

struct port {
	/* Of a customer port that one service has whole. */
	struct selection whole;
	/* 0 while the port is down or blocked. A LAG that is up has 1. */
	__u32 ifindex;
	__u32 mtu;
	/* On an S2IS: the other trunk. */
	__u16 onward;
	__u8 trunk;
	__u8 faces_chain;
	__u8 shared;
	/* A Linux bridge has the port too. */
	__u8 bridged;
	/* Other bridges hear its frames too, so one whose path does not lead through here is routine. */
	__u8 lan;
	/* Of a LAG: how many members distribute. */
	__u8 members;
	/* Of a member: the B-MAC that its frames bear, or zero for the system ID, and its LAG's slot. */
	struct mac source;
	__u16 lag;
	/* Of a LAG: its twin delivers floods. */
	__u8 leaves_floods;
	/* Of a member: its LAG has an id. */
	__u8 has_twin;
	__u8 pad[6];
};

/* The first item of a list, and the key of the next cell or else 0. An empty list has no item. */
struct cell {
	union place item;
	__u32 next;
	__u32 pad;
};

#define MEMBERSHIP_TRANSMIT 1
#define MEMBERSHIP_HEAD_END 2
#define MEMBERSHIP_RECEIVE 4
/* Which ports of an E-Tree may have its frames. */
#define MEMBERSHIP_TO_ROOTS 8
#define MEMBERSHIP_TO_LEAVES 16
/* Its receivers are silent members, which get copies beside the tree. */
#define MEMBERSHIP_COPY_TO_SILENT 32

/* One I-SID of a service, or a service that has none. */
struct membership {
	struct cell attachments;
	/* To whom floods are copied at the head end; on a static VLAN, the peer. */
	struct cell receivers;
	__u16 service;
	__u16 vid;
	/* A second VID that its frames may come by while the service moves, or 0. */
	__u16 other_vid;
	__u8 relay;
	__u8 flags;
};

/* `scope` is a VID, or a service's slot. */
struct address_key {
	__u16 scope;
	struct mac address;
};

/* An FDB entry. That of a whole source tree has the zero address. */
struct entry {
	struct cell out;
	/* Of a source tree. */
	__u32 membership;
	struct mac root;
	__u16 in;
	__u8 unicast;
	__u8 local;
	__u16 pad;
};

/* A bridge's source tree. */
struct root {
	__u16 vid, in;
};

/* The second half is a port's slot on a tree of SPBV, and the VID of another bridge's tree on one of Fastpath. */
struct branch_key {
	__u16 vid, toward;
};

struct way_key {
	struct address_key entry;
	__u64 slot;
};

struct station {
	union place place;
	/* CLOCK_MONOTONIC of the last frame that the kernel took from it. */
	__u64 seen;
	/* On a Fastpath tree: when the daemon next wants to hear that it sends unicast. */
	__u64 notice_at;
};

struct path_key {
	__u16 vid;
	struct mac destination, source;
	__u16 pad;
};

/* One direction of a Fastpath between two hosts. Slot 0 stands for our own customers. */
struct path {
	__u64 seen;
	__u16 from, to, epoch, pad;
};

/* A kind of control frame. It has an EtherType, or else LLC's two SAPs. */
struct control_key {
	struct mac destination;
	__be16 type, saps;
};

/* The host's own stack gets such a frame too. */
#define CONTROL_SHARED 2

struct traffic {
	__u64 rx_frames, rx_bytes, tx_frames, tx_bytes;
};

struct port_counters {
	struct traffic traffic;
	/* Of those received, the frames that were left to the host. */
	__u64 passed;
	/* Sent to the daemon, which counts them as received. */
	__u64 punted;
	/* Drops, named as in drops.ts. */
	__u64 port_down, too_big, send_failed, same_port, no_receiver, etree, other_vlan, off_tree, chain_end, flood_limit;
	__u64 filtered, twin_delivers;
};

struct service_counters {
	struct traffic traffic;
	__u64 flooded, copies;
};

#define MAP(name, kind, key_type, value_type, size, flags) \
	struct {                                           \
		__uint(type, BPF_MAP_TYPE_##kind);         \
		__type(key, key_type);                     \
		__type(value, value_type);                 \
		__uint(max_entries, size);                 \
		__uint(map_flags, flags);                  \
	} name SEC(".maps")
#define ARRAY(name, value_type, size) MAP(name, ARRAY, __u32, value_type, size, 0)
#define HASH(name, key_type, value_type, size) MAP(name, HASH, key_type, value_type, size, BPF_F_NO_PREALLOC)

ARRAY(settings, struct settings, 1);
ARRAY(vlans, struct vlan, 4096);
ARRAY(low_slots, __u32, LOW_INDEXES);
HASH(high_slots, __u32 /* ifindex */, __u32, PORT_SLOTS);
ARRAY(ports, struct port, PORT_SLOTS);
HASH(control_frames, struct control_key, __u32, 64);
/* Group addresses that the daemon follows inside services. */
HASH(watched, struct address_key, __u32, 64);
HASH(selectors, __u64 /* a selector with no length */, struct selection, 65536);
MAP(vlan_ranges, LPM_TRIE, struct selector, struct selection, 1 << 20, BPF_F_NO_PREALLOC);
HASH(memberships, __u32 /* I-SID */, struct membership, SERVICE_SLOTS);
/* The further VIDs on which a membership receives. The value means nothing. */
HASH(receive_vids, __u64 /* I-SID, and VID << 32 */, __u32, 65536);
HASH(cells, __u32, struct cell, 131072);
HASH(entries, struct address_key, struct entry, 262144);
/* The unicast that we take off each shared segment. The value means nothing. */
HASH(ways, struct way_key, __u32, 262144);
HASH(lag_members, __u32 /* the LAG's slot, and an index << 16 */, __u32 /* slot */, 65536);
/* By service and a LAG's place: the attachment, while it can send. */
HASH(open_lags, struct address_key, __u64, 65536);
HASH(roots, struct address_key /* Base VID */, struct root, 4096);
HASH(branches, struct branch_key, __u32 /* slot */, 65536);
HASH(paths, struct path_key, struct path, 131072);

/* The table of stations lies behind a pointer, so that a larger one can take its place. */
struct {
	__uint(type, BPF_MAP_TYPE_ARRAY_OF_MAPS);
	__type(key, __u32);
	__uint(max_entries, 1);
	__array(values, struct {
		__uint(type, BPF_MAP_TYPE_HASH);
		__uint(key_size, sizeof(struct address_key));
		__uint(value_size, sizeof(struct station));
		__uint(max_entries, 1);
		__uint(map_flags, BPF_F_NO_PREALLOC);
	});
} stations SEC(".maps");

/* Only the program writes these. Each bucket is the time at which it will be full again. */
HASH(flood_buckets, __u64 /* attachment */, __u64, 65536);
ARRAY(punt_buckets, __u64, PORT_SLOTS + SERVICE_SLOTS);
MAP(port_counters, PERCPU_ARRAY, __u32, struct port_counters, PORT_SLOTS, 0);
MAP(service_counters, PERCPU_ARRAY, __u32, struct service_counters, SERVICE_SLOTS, 0);

/* The address as the low six bytes of a word. */
static __always_inline __u64 bits_of(const struct mac *address)
{
	return address->word[0] | (__u64)address->word[1] << 16 | (__u64)address->word[2] << 32;
}

/* For keys of up to eight bytes. The program is little-endian, so a shorter key is the word's start. */
static __always_inline void *element(void *map, __u64 key)
{
	return bpf_map_lookup_elem(map, &key);
}

static __always_inline void *by_address(void *map, __u16 scope, const struct mac *address)
{
	return element(map, scope | bits_of(address) << 16);
}
