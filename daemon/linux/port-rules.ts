/** The nftables rules of a port. They meet only the frames that tc has let through. */
import { EtherType, VID_MASK } from '../../codec/ethernet.ts';
import type { HostShare } from '../../forwarding/edge/host-share.ts';
import { holds, UNTAGGED, vlanSetOf, type VidRange } from '../../forwarding/edge/selector.ts';
import { OUR_MARK } from '../../forwarding/kernel/layouts.ts';
import { BACKBONE_CONTROL, RELAYED_CONTROL, type ControlPattern } from './control-frames.ts';
import { nested, number, type Chains, type HostChain, type Rule } from './nftables.ts';
import { attribute, text, words } from './tc.ts';

const Register = { verdict: 0, data: 1 } as const;
const Base = { link: 0, network: 1 } as const;
const Meta = { protocol: 1, mark: 3, inputKind: 26 } as const;
export const Is = { equal: 0, unequal: 1, atMost: 3, atLeast: 5 } as const;
/** ETH_P_802_2: what Linux calls the protocol of a frame that has a length in place of an EtherType. */
const LLC = 4;
const Fate = { drop: 0, accept: 1 } as const;

const shorts = (...values: number[]): Buffer => Buffer.from(Uint16Array.from(values).buffer).swap16();
const value = (type: number, bytes: Buffer): Buffer => nested(type, attribute(1, bytes));

/** The attributes of each kind are numbered as in linux/netfilter/nf_tables.h. */
const expression = (name: string, ...attributes: Buffer[]): Buffer =>
  Buffer.concat([attribute(1, text(name)), nested(2, ...attributes)]);
export const meta = (key: number): Buffer => expression('meta', number(1, Register.data), number(2, key));
const load = (base: number, offset: number, length: number): Buffer =>
  expression('payload', number(1, Register.data), number(2, base), number(3, offset), number(4, length));
export const compare = (operator: number, bytes: Buffer): Buffer =>
  expression('cmp', number(1, Register.data), number(2, operator), value(3, bytes));
export const maskWith = (bits: Buffer): Buffer =>
  expression(
    'bitwise',
    number(1, Register.data),
    number(2, Register.data),
    number(3, bits.length),
    value(4, bits),
    value(5, Buffer.alloc(bits.length)),
  );
const device = (index: number): Buffer => expression('immediate', number(1, Register.data), value(2, words(index)));

const verdict = (fate: number): Rule => [
  expression('immediate', number(1, Register.verdict), nested(2, nested(2, number(1, fate)))),
];
export const ACCEPT = verdict(Fate.accept);
export const DROP = verdict(Fate.drop);
const copyTo = (index: number): Rule => [device(index), expression('dup', number(2, Register.data))];
/** A frame that is sent to a device which has gone is dropped. */
const takeTo = (index: number | undefined): Rule =>
  index === undefined ? DROP : [device(index), expression('fwd', number(1, Register.data))];

function onPattern({ destination: { high, low }, etherType, saps }: ControlPattern): Rule[] {
  const to = [load(Base.link, 0, 6), compare(Is.equal, shorts(high, low >>> 16, low))];
  const of = (type: number): Rule => [...to, meta(Meta.protocol), compare(Is.equal, shorts(type))];
  if (etherType) return [of(etherType)];
  return [LLC, EtherType.jumboLlc].map((type) => [
    ...of(type),
    load(Base.network, 0, 2),
    compare(Is.equal, shorts(saps)),
  ]);
}

/** nftables shows the link header with its outer tag back in place. */
const onTag = (type: number, { first, last }: VidRange): Rule => [
  load(Base.link, 12, 2),
  compare(Is.equal, shorts(type)),
  load(Base.link, 14, 2),
  maskWith(shorts(VID_MASK)),
  compare(Is.atLeast, shorts(first)),
  compare(Is.atMost, shorts(last)),
];

const TAG_TYPES = [EtherType.cTag, EtherType.sTag];

const onVids = (vids: readonly number[]): Rule[] =>
  vlanSetOf(vids.map((vid) => ({ first: vid, last: vid }))).flatMap((range) =>
    TAG_TYPES.map((type) => onTag(type, range)),
  );

const noTagAt = (offset: number): Rule => [
  load(Base.link, offset, 2),
  ...TAG_TYPES.map((type) => compare(Is.unequal, shorts(type))),
];

/** Linux skips a priority tag, so a frame with a second tag behind one could pass for any VLAN's, and is nobody's. */
function onShare({ cVlans, sVlans }: HostShare): Rule[] {
  const untagged = [noTagAt(12), [...onTag(EtherType.cTag, { first: 0, last: 0 }), ...noTagAt(16)]];
  return [
    ...(holds(cVlans, UNTAGGED) ? untagged : []),
    ...cVlans.flatMap(({ first, last }) => (last > 0 ? [onTag(EtherType.cTag, { first: first || 1, last })] : [])),
    ...sVlans.map((range) => onTag(EtherType.sTag, range)),
  ];
}

/** 01:80:C2:00:00:00 to 0F, the addresses of BPDUs and of the protocols of one link. */
const TO_RESERVED: Rule = [
  load(Base.link, 0, 6),
  compare(Is.atLeast, shorts(0x0180, 0xc200, 0)),
  compare(Is.atMost, shorts(0x0180, 0xc200, 0x0f)),
];

/** All but the host's `share` is ours, whichever VLANs the services take. With no `detour`, frames are dropped. */
export function customerRules(detour: number | undefined, share?: HostShare): Chains {
  const matches = share ? onShare(share) : [];
  const hosts = matches.map((match) => [...match, ...verdict(Fate.accept)]);
  // The bridge may want to read these as well as the host.
  const copies =
    detour !== undefined && share && holds(share.cVlans, UNTAGGED)
      ? [[...TO_RESERVED, ...noTagAt(12), ...copyTo(detour)]]
      : [];
  const isOurs = [meta(Meta.mark), compare(Is.equal, words(OUR_MARK)), ...verdict(Fate.accept)];
  return { ingress: [...copies, ...hosts, takeTo(detour)], egress: [isOurs, ...hosts, DROP] };
}

/** Takes our frames from the host. `copiesShared` also shows the detour the control frames that the host may want too. */
export function backboneRules(vids: readonly number[], detour: number | undefined, copiesShared = false): Chains {
  const ours = [...onVids(vids), ...RELAYED_CONTROL.flatMap(onPattern)].map((match) => [...match, ...takeTo(detour)]);
  if (detour === undefined || !copiesShared) return { ingress: ours, egress: [] };
  const shared = BACKBONE_CONTROL.filter((pattern) => !RELAYED_CONTROL.includes(pattern)).flatMap(onPattern);
  return { ingress: [...ours, ...shared.map((match) => [...match, ...copyTo(detour)])], egress: [] };
}

export const NO_RULES: Chains = { ingress: [], egress: [] };

export const PREROUTING = 0;

/**
 * A frame keeps our mark across a veth within one namespace, and the host could route it out of any customer port with
 * that. The port's own rules cannot take it off, as a frame that tc redirects passes them by.
 */
export const UNMARKING: HostChain = {
  name: 'from-services',
  hook: PREROUTING,
  rules: [
    [
      meta(Meta.mark),
      compare(Is.equal, words(OUR_MARK)),
      meta(Meta.inputKind),
      compare(Is.equal, text('veth')),
      expression('immediate', number(1, Register.data), value(2, words(0))),
      expression('meta', number(2, Meta.mark), number(3, Register.data)),
    ],
  ],
};
