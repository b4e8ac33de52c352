/*
 * The kernel datapath: one tc program for each kind of port, which decides and acts. `npm run build:kernel` compiles it.
 *
 * It never learns. A frame whose source is new or has moved, a control frame, and one that is wrong in itself go to the
 * daemon. Otherwise addresses and VLANs alone choose a frame's way, so that a flow keeps its order.
 */
#include "trees.h"

/* Lets a test tell whether the object file was built from these sources. */
const char source_digest[] SEC(".rodata.digest") = SOURCE_DIGEST;
char LICENSE[] SEC("license") = "MIT";

#define SECOND 1000000000ull

/* False if the port is not in use, or the daemon's lease has run out. */
static __always_inline int arrive(struct arrival *in, struct __sk_buff *skb)
{
	/* On the detour, `ifindex` is not the port's. */
	__u32 ifindex = skb->ingress_ifindex;
	const __u32 *slot = element(&low_slots, ifindex);
	const struct settings *all = element(&settings, 0);

	/* A call of its own: the kernel inlines a look-up only where it is always in one map. */
	if (!slot)
		slot = element(&high_slots, ifindex);
	if (!slot || !all)
		return 0;
	in->out.slot = in->payer = *slot;
	const struct port *port = element(&ports, in->out.slot);
	struct port_counters *counters = element(&port_counters, in->out.slot);

	in->now = bpf_ktime_get_coarse_ns();
	if (!in->out.slot || !port || !counters || in->now > all->lease)
		return 0;
	in->skb = skb;
	in->settings = all;
	in->port = port;
	in->counters = counters;
	in->out.verdict = TC_ACT_SHOT;
	in->tag = tag_of(skb);
	in->out.priority = in->tag.tci & PRIORITY_MASK;
	measure(in);
	return 1;
}

/* The helpers cannot rewrite a frame that is too long. Only the daemon knows what a blocked port may take in. */
static __always_inline int is_beyond_us(const struct arrival *in)
{
	return in->settings->bypassed || !in->port->ifindex || (in->skb->len > LONGEST_FRAME && !in->skb->gso_size);
}

/* A token bucket that holds a second's floods. */
static __always_inline int may_flood(const struct arrival *in, __u32 interval)
{
	__u64 *full_at = bpf_map_lookup_elem(&flood_buckets, &in->out.from.bits), at;

	if (!full_at)
		return 1;
	at = *full_at;
	at = (at > in->now ? at : in->now) + (__u64)interval * in->out.frames;
	if (at > in->now + SECOND)
		return 0;
	*full_at = at;
	return 1;
}

/* As Edge.receive: which attachment takes the frame. Nothing is popped yet. */
static __always_inline const struct selection *select_attachment(struct arrival *in)
{
	const struct ethernet *frame = &in->header.inner;
	struct tag tag = in->tag;
	__be16 next = frame->type, more[4] __attribute__((aligned(8))) = {};
	__u16 s_vlan = 0;

	if (is_tag(frame->type) && bpf_skb_load_bytes(in->skb, ETHERNET_HEADER, more, TAG_LENGTH))
		return NULL;
	/* Without the tags that select its service, it would be PAUSE. */
	if (more[1] == TYPE_MAC_CONTROL)
		return NULL;
	if (in->port->whole.membership)
		return &in->port->whole;
	if (tag.type == TYPE_S_TAG) {
		s_vlan = tag.tci & VID_MASK;
		if (!s_vlan)
			return NULL;
		tag = is_tag(frame->type) ? (struct tag){ frame->type, bpf_ntohs(more[0]) } : (struct tag){};
		next = more[1];
	}
	return selection_for(in->port->lag ?: in->out.slot, s_vlan, c_vlan_of(tag, next));
}

/* As Service.fromCustomer. */
static __always_inline int from_customer(struct arrival *in)
{
	struct __sk_buff *skb = in->skb;
	struct ethernet *frame = &in->header.inner;

	if (is_beyond_us(in) || bpf_skb_load_bytes(skb, 0, frame, sizeof(*frame)) || is_link_local(frame))
		return TO_DAEMON;
	const struct selection *selection = select_attachment(in);

	if (!selection)
		return TO_DAEMON;
	__u32 isid = selection->membership;

	in->out.from = selection->attachment;
	if (!enter_service(in, isid) || is_watched(&frame->destination))
		return TO_DAEMON;
	int group = is_group(&frame->destination), relay = in->membership->relay;
	const struct station *station = group ? NULL : station_for(in, &frame->destination);
	union place to = { .bits = station ? station->place.bits : 0 };

	/* The daemon asks the twin, which may know the destination. */
	if (!to.bits && !group && in->port->has_twin)
		return TO_DAEMON;
	if (selection->flood_interval && (group || (!to.bits && relay != RELAY_PATHS)) &&
	    !may_flood(in, selection->flood_interval)) {
		accept(in);
		return DROP(in, flood_limit);
	}
	struct station *from = known_source(in, &frame->source, in->out.from);
	__u16 way = 0;

	if (!from)
		return TO_DAEMON;
	if (relay == RELAY_PATHS && !to.port) {
		struct path *path = path_for(in->membership->vid, frame, 0);

		if (!path || !path->to)
			return TO_DAEMON;
		touch(in, &path->seen);
		way = path->to;
	}
	accept(in);
	touch(in, &from->seen);
	if ((in->out.from.s_vlan && bpf_skb_vlan_pop(skb)) ||
	    (in->out.from.c_vlan && !(in->out.from.flags & ATTACHMENT_SET) && bpf_skb_vlan_pop(skb)))
		return DROP(in, send_failed);
	COUNT_RX(in->skb, &in->out, in->service);
	if (to.port)
		return to.bits == in->out.from.bits ? DROP(in, same_port) : deliver_known(in->skb, &in->out, to.bits, 1);
	if (way) {
		if (bpf_skb_vlan_push(skb, TYPE_C_TAG, in->out.priority | in->membership->vid))
			return DROP(in, send_failed);
		send(in->skb, &in->out, way, 1);
		return in->out.verdict;
	}
	return relay >= RELAY_SPBV ? into_tree(in, from, to) : into_pbb(in, isid, to);
}

/* It is also the port's isolation filter: no frame goes on to the host. */
SEC("tc")
int spbd_customer(struct __sk_buff *skb)
{
	struct arrival in = {};

	if (!arrive(&in, skb))
		return TC_ACT_SHOT;
	int verdict = from_customer(&in);

	return verdict == TO_DAEMON ? punt(&in, queue_for(&in), 0) : verdict;
}

/* 0 for data. */
static __always_inline __u32 control_kind(const struct arrival *in)
{
	const struct ethernet *frame = &in->header.outer;
	__u16 type = bpf_ntohs(frame->type);
	__be16 saps[4] __attribute__((aligned(8))) = {};
	__u64 key[2] = { bits_of(&frame->destination) };

	if (!is_group(&frame->destination) || frame->type == TYPE_I_TAG)
		return 0;
	if (type < 0x0600 || type == 0x8870) {
		if (bpf_skb_load_bytes(in->skb, ETHERNET_HEADER, saps, sizeof(*saps)))
			return 0;
		key[1] = saps[0];
	} else {
		key[0] |= (__u64)frame->type << 48;
	}
	const __u32 *kind = bpf_map_lookup_elem(&control_frames, key);

	return kind ? *kind : 0;
}

/* As Forwarder.fromBackbone. What is on no VLAN of ours is left to whatever else uses the port. */
SEC("tc")
int spbd_backbone(struct __sk_buff *skb)
{
	struct arrival in = {};

	if (!arrive(&in, skb))
		return TC_ACT_UNSPEC;
	__u16 vid = in.tag.tci & VID_MASK;
	const struct vlan *vlan = element(&vlans, vid);
	int is_whole = skb->len >= sizeof(in.header), verdict = TO_DAEMON;

	if (!vlan || (is_whole ? bpf_skb_load_bytes(skb, 0, &in.header, sizeof(in.header)) :
				 bpf_skb_load_bytes(skb, 0, &in.header.outer, sizeof(in.header.outer))))
		return TC_ACT_SHOT;
	__u16 relay = vlan->relay;
	int is_bare = relay >= RELAY_SPBV, has_i_tag = !is_bare && in.tag.type && in.header.outer.type == TYPE_I_TAG;
	/* Behind a bare VID lies a customer's frame, however much it looks like control. */
	__u32 control = is_bare ? 0 : control_kind(&in);

	if (control == CONTROL_SHARED) {
		in.counters->punted++;
		show_daemon(&in, (struct tag){ TYPE_C_TAG, in.out.slot }, QUEUE_CONTROL);
		return TC_ACT_UNSPEC;
	}
	if (control)
		return punt(&in, QUEUE_CONTROL, 0);
	if (relay == RELAY_NONE) {
		if (!has_i_tag) {
			if (!in.port->bridged) {
				accept(&in);
				in.counters->passed += in.out.frames;
			}
			return TC_ACT_UNSPEC;
		}
	} else if (is_beyond_us(&in)) {
		verdict = TO_DAEMON;
	} else if (relay == RELAY_PATHS) {
		verdict = along_path(&in, vid, vlan->membership);
	} else if (relay == RELAY_CHAIN_TREE && !tree_for(vid)) {
		verdict = along_chain(&in);
	} else if (is_bare) {
		verdict = from_tree(&in, vid);
	} else if (has_i_tag && is_whole) {
		verdict = from_pbb(&in, vid, relay);
	} else if (!has_i_tag && relay != RELAY_STATIC) {
		verdict = pass_bare(&in, vid, relay);
	}
	return verdict == TO_DAEMON ? punt(&in, queue_for(&in), has_i_tag && is_whole && skb->gso_size) : verdict;
}

/* Run once at start-up on an untagged 802.1ah frame, because `pop_pbb` rests on a side effect. It sends nothing. */
SEC("tc")
int spbd_probe(struct __sk_buff *skb)
{
	struct ethernet inner __attribute__((aligned(8))) = {};

	return bpf_skb_load_bytes(skb, PBB_IN_DATA, &inner, sizeof(inner)) || bpf_skb_vlan_push(skb, TYPE_S_TAG, 1) ||
	       pop_pbb(skb, &inner);
}
