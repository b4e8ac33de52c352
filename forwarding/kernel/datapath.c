/*
 * The kernel datapath. `npm run build:kernel` compiles it.
 *
 * Linux shows a frame to packet sockets before tc sees it. So the decision is made once, in the filter of the daemon's
 * socket: either the socket gets the frame, or a plan is left for the tc program that runs next. No frame is forwarded
 * by both, however the maps change meanwhile, and a frame that the kernel takes is never copied.
 */
#include <linux/pkt_cls.h>
#include "decide.h"

#define TO_DAEMON 0xffffffff
#define NOT_TO_DAEMON 0

/* Lets a test tell whether the object file was built from these sources. */
const char source_digest[] SEC(".rodata.digest") = SOURCE_DIGEST;
char LICENSE[] SEC("license") = "MIT";

/* As daemon/linux/filters.ts has it. These frames have a socket of their own. */
static __always_inline int is_control(struct __sk_buff *skb)
{
	const __u32 *relay = element(&relays, skb->vlan_present ? skb->vlan_tci & VID_MASK : 0);
	struct {
		struct ethernet header;
		__be16 saps;
	} frame = {};

	if (relay && *relay == RELAY_TREE)
		return 0;
	if (bpf_skb_load_bytes(skb, 0, &frame, sizeof(frame)))
		return 0;
	__u16 type = bpf_ntohs(frame.header.type);
	int is_llc = type < 0x0600 || type == 0x8870;
	struct control_key key = { frame.header.destination, is_llc ? 0 : frame.header.type, is_llc ? frame.saps : 0 };
	return !!bpf_map_lookup_elem(&control_frames, &key);
}

/* A Linux bridge's traffic, of which the daemon would only throw away its copy. */
static __always_inline int is_foreign(const struct arrival *in)
{
	const __u32 *relay = element(&relays, in->tag.tci & VID_MASK);

	return in->port && in->port->bridged && relay && !*relay && in->skb->protocol != TYPE_I_TAG;
}

static __always_inline int decide(struct __sk_buff *skb, int backbone)
{
	__u32 ifindex = skb->ifindex;
	struct arrival in = { skb, element(&plans, 0), element(&settings, 0), bpf_map_lookup_elem(&ports_in, &ifindex) };
	enum action action = LEAVE;

	if (!in.plan)
		return TO_DAEMON;
	if (skb->vlan_present)
		in.tag = (struct tag){ skb->vlan_proto, skb->vlan_tci };
	if (in.settings && in.port && in.port->backbone == backbone)
		action = backbone ? from_backbone(&in) : from_customer(&in);
	in.plan->ifindex = ifindex;
	in.plan->action = action;
	if (action == LEAVE)
		return backbone && (is_control(skb) || is_foreign(&in)) ? NOT_TO_DAEMON : TO_DAEMON;
	count(&port_traffic, in.port->slot, 0, &in, room_for(in.tag));
	return NOT_TO_DAEMON;
}

SEC("socket")
int spbd_customer(struct __sk_buff *skb)
{
	return decide(skb, 0);
}

SEC("socket")
int spbd_backbone(struct __sk_buff *skb)
{
	return decide(skb, 1);
}

/*
 * The frame keeps its protocol and network header, which are the customer's. So this host can still segment it and
 * finish its checksum, taking all that lies before the IP header for one long link header.
 */
static __always_inline long push_pbb(struct __sk_buff *skb, const struct plan *plan)
{
	if ((skb->vlan_present && bpf_skb_vlan_pop(skb)) || bpf_skb_change_head(skb, plan->room, 0))
		return -1;
	if (plan->room == PBB_OVERHEAD)
		return bpf_skb_store_bytes(skb, 0, &plan->pbb, PBB_OVERHEAD, 0);
	return bpf_skb_store_bytes(skb, 0, &plan->pbb, sizeof(plan->pbb), 0);
}

/*
 * Only an IP packet may be shortened at the front, and no helper sets the protocol. But popping a tag that lies in the
 * data reads the protocol afresh from the bytes after it. So we write IP there, and push the B-TAG down to pop it.
 */
static __always_inline long pop_pbb(struct __sk_buff *skb, const struct plan *plan)
{
	int is_ipv6 = plan->inner.type == TYPE_IPV6 && skb->len >= plan->room + ETHERNET_HEADER + 40;
	__be16 type = is_ipv6 ? TYPE_IPV6 : TYPE_IPV4;

	return bpf_skb_store_bytes(skb, 12, &type, sizeof(type), 0) || bpf_skb_vlan_push(skb, TYPE_C_TAG, 0) ||
	       bpf_skb_vlan_pop(skb) || bpf_skb_vlan_pop(skb) ||
	       bpf_skb_adjust_room(skb, -plan->room, BPF_ADJ_ROOM_MAC, BPF_F_ADJ_ROOM_FIXED_GSO) ||
	       bpf_skb_store_bytes(skb, 0, &plan->inner, sizeof(plan->inner), 0);
}

static __always_inline long rewrite(struct __sk_buff *skb, const struct plan *plan, enum action action)
{
	if (action == RELAY)
		return 0;
	if (action == ENCAPSULATE)
		return push_pbb(skb, plan);
	skb->mark = OUR_MARK;
	if (action == DECAPSULATE ? pop_pbb(skb, plan) : skb->vlan_present && bpf_skb_vlan_pop(skb))
		return -1;
	return plan->tag.type && bpf_skb_vlan_push(skb, plan->tag.type, plan->tag.tci);
}

/* By ifindex: frames that could not be rewritten, which only a lack of memory should cause. */
MAP(failures, HASH, __u32, __u64, PORT_SLOTS, BPF_F_NO_PREALLOC);

SEC("tc")
int spbd_forward(struct __sk_buff *skb)
{
	struct plan *plan = element(&plans, 0);
	__u32 ifindex = skb->ifindex;

	if (!plan || plan->action == LEAVE || plan->ifindex != ifindex)
		return TC_ACT_UNSPEC;
	enum action action = plan->action;

	plan->action = LEAVE;
	if (rewrite(skb, plan, action)) {
		__u64 *failed = bpf_map_lookup_elem(&failures, &ifindex);

		if (failed)
			__sync_fetch_and_add(failed, 1);
		return TC_ACT_SHOT;
	}
	if (plan->branches == 1)
		return bpf_redirect(plan->out[0], 0);
	/* A copy, since sending may bring another frame in on this CPU before it returns. */
	struct plan tree = *plan;

	EACH_BRANCH(i, tree.branches)
		if (i > 0)
			bpf_clone_redirect(skb, tree.out[i], 0);
	return bpf_redirect(tree.out[0], 0);
}

/* Run once at start-up on an untagged 802.1ah frame, because `pop_pbb` rests on a side effect. It sends nothing. */
SEC("tc")
int spbd_probe(struct __sk_buff *skb)
{
	struct plan plan = { .room = PBB_IN_DATA };

	return bpf_skb_load_bytes(skb, PBB_IN_DATA, &plan.inner, sizeof(plan.inner)) ||
	       bpf_skb_vlan_push(skb, TYPE_S_TAG, 1) || pop_pbb(skb, &plan);
}
