/* The tables that the daemon offloads to the kernel. layouts.ts writes these same bytes. */
#pragma once
#include <linux/bpf.h>
#include <bpf/bpf_helpers.h>

/* Ports and services are known by a slot, which indexes arrays. Slot 0 is none. */
#define PORT_SLOTS 8192
#define SERVICE_SLOTS 32768
/* A tree with more branches here is left to the daemon. */
#define MOST_BRANCHES 14
/* The isolation filter of a customer port lets out only frames with this mark. */
#define OUR_MARK 0xbd

struct mac {
	__u16 word[3];
};

struct settings {
	struct mac self;
	__be16 b_tag_type;
};

/* RELAY_DAEMON: the VID is ours, in a mode that only the daemon forwards. So is RELAY_TREE, a source tree's. */
enum relay { RELAY_NONE, RELAY_SPBM, RELAY_CHAIN, RELAY_STATIC, RELAY_DAEMON, RELAY_TREE };

struct port {
	/* 0 while nothing may be sent here. */
	__u32 ifindex;
	__u32 mtu;
	/* The service that has the whole of a customer port, or 0. */
	__u32 isid;
	__u16 slot;
	/* On an S2IS, the other trunk. */
	__u16 onward;
	__u8 backbone;
	__u8 superframes;
	__u8 shared;
	/* A Linux bridge has the port too. */
	__u8 bridged;
};

/* In place of a VLAN: the port's untagged frames. No tag may bear this VID. */
#define UNTAGGED 0xfff

struct attachment_key {
	__u16 port;
	__u16 vlan;
};

struct fdb_key {
	__u16 vid;
	struct mac address;
};

/* A unicast entry has no `in`. */
struct fdb_entry {
	__u16 in;
	__u16 branches;
	__u16 out[MOST_BRANCHES];
};

struct station_key {
	__u32 isid;
	struct mac address;
	__u16 pad;
};

/* A customer address is on a port of ours, or else behind a bridge. Its service's slot and VID save a look-up. */
struct station {
	/* CLOCK_MONOTONIC of the last frame that the kernel took from it. The only field that we write. */
	__u64 seen;
	__u16 service;
	__u16 vid;
	__u16 port;
	union {
		__u16 vlan;
		/* Behind a bridge: a second VID that its frames may come by while the service moves, or 0. */
		__u16 other_vid;
	};
	struct mac bridge;
	/* In an E-Tree, the frames of this I-SID may not go to it. */
	__u16 barred;
};

/* A kind of control frame. It has an EtherType, or else LLC's two SAPs. */
struct control_key {
	struct mac destination;
	__be16 type, saps;
};

struct traffic {
	__u64 rx_frames, rx_bytes, tx_frames, tx_bytes;
};

#define MAP(name, kind, key_type, value_type, size, flags) \
	struct {                                           \
		__uint(type, BPF_MAP_TYPE_##kind);         \
		__type(key, key_type);                     \
		__type(value, value_type);                 \
		__uint(max_entries, size);                 \
		__uint(map_flags, flags);                  \
	} name SEC(".maps")

MAP(settings, ARRAY, __u32, struct settings, 1, 0);
MAP(control_frames, HASH, struct control_key, __u32, 64, 0);
MAP(relays, ARRAY, __u32 /* VID */, __u32 /* enum relay */, 4096, 0);
MAP(ports_in, HASH, __u32 /* ifindex */, struct port, PORT_SLOTS, BPF_F_NO_PREALLOC);
MAP(ports_out, ARRAY, __u32, struct port, PORT_SLOTS, 0);
MAP(attachments, HASH, struct attachment_key, __u32 /* I-SID */, 65536, BPF_F_NO_PREALLOC);
MAP(services, HASH, __u32 /* I-SID */, __u32, SERVICE_SLOTS, BPF_F_NO_PREALLOC);
MAP(fdb, HASH, struct fdb_key, struct fdb_entry, 262144, BPF_F_NO_PREALLOC);
/* The loader sizes this one. */
MAP(stations, HASH, struct station_key, struct station, 1, BPF_F_NO_PREALLOC);
MAP(port_traffic, PERCPU_ARRAY, __u32, struct traffic, PORT_SLOTS, 0);
MAP(service_traffic, PERCPU_ARRAY, __u32, struct traffic, SERVICE_SLOTS, 0);
