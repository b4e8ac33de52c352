/** Frames that hold every TLV and sub-TLV, with values that differ from field to field. */
import { encodeBpdu, wrapBpdu } from '../../codec/bpdu.ts';
import { EtherType } from '../../codec/ethernet.ts';
import { Frame } from '../../codec/frame.ts';
import * as isis from '../../codec/isis/index.ts';
import { writeMac } from '../../codec/mac.ts';
import { pushPbb } from '../../codec/pbb.ts';

export const hex = (digits) => Buffer.from(digits.replace(/\s/g, ''), 'hex');

export const A = '02:00:00:00:00:0a';
export const B = '02:00:00:00:00:0b';
const ect = isis.IEEE_ECT + 1;
const mcid = { format: 0, name: 'east', revision: 7, digest: 'a1'.repeat(16) };
const auxiliaryMcid = { format: 0, name: 'west', revision: 8, digest: 'b2'.repeat(16) };
const common = [
  isis.AreaAddresses.of({ areas: ['49.0010', '00'] }),
  isis.Protocols.of({ nlpids: [0xc1, 0xcc] }),
  isis.Ipv4Addresses.of({ addresses: ['192.0.2.1'] }),
];

export const hello = {
  type: 'hello',
  circuitType: 1,
  systemId: A,
  holdingTime: 9,
  localCircuitId: 3,
  tlvs: [
    ...common,
    isis.ThreeWay.of({ state: 'initializing', circuitId: 3, neighborSystemId: B, neighborCircuitId: 0xfffffffe }),
    isis.PortCapability.of({
      mtId: 0,
      subTlvs: [
        isis.SpbMcid.of({ mcid, auxiliaryMcid }),
        isis.SpbDigest.of({ valid: true, agreementNumber: 1, discardedNumber: 2, digest: 'c3'.repeat(32) }),
        isis.SpbBaseVids.of({
          vlans: [
            { ect, baseVid: 4051, inUse: false, spbm: true },
            { ect: ect + 1, baseVid: 200, inUse: true, spbm: false },
          ],
        }),
      ],
    }),
  ],
};

const neighbors = [
  {
    systemId: B,
    pseudonode: 0,
    metric: 0xfffffe,
    subTlvs: [
      isis.LinkIdentifiers.of({ local: 3, remote: 4 }),
      isis.SpbMetric.of({ metric: 20000, portCount: 1, portId: 0x8003 }),
      isis.SpbAdjacencyOpaque.of({ ect, data: hex('beef') }),
    ],
  },
];

export const lsp = isis.makeLsp({
  level: 1,
  lspId: isis.lspIdOf(A),
  sequence: 0x80000001,
  lifetime: 1200,
  overload: true,
  tlvs: [
    ...common,
    isis.Hostname.of({ name: 'a' }),
    isis.BufferSize.of({ size: 1492 }),
    isis.Authentication.of({ method: 54, data: Buffer.alloc(16, 1) }),
    isis.Topologies.of({ topologies: [{ overload: true, attached: false, mtId: 5 }] }),
    isis.Neighbors.of({ neighbors }),
    isis.MtNeighbors.of({ mtId: 5, neighbors }),
    isis.MtCapability.of({
      overload: true,
      mtId: 0,
      subTlvs: [
        isis.SpbInstance.of({
          cistRoot: { priority: 4096, address: B },
          cistExternalCost: 77,
          priority: 32768,
          autoSourceId: true,
          sourceId: 0xabcde,
          vlans: [
            { inUse: true, spbm: true, autoSpvid: false, ect, baseVid: 4051, spvid: 0 },
            { inUse: true, spbm: false, autoSpvid: true, ect: ect + 1, baseVid: 200, spvid: 3601 },
          ],
        }),
        isis.SpbmServiceId.of({
          bMac: A,
          baseVid: 4051,
          services: [
            { transmit: true, receive: false, isid: 1000 },
            { transmit: false, receive: true, isid: 0xfffffe },
          ],
        }),
        isis.SpbvAddresses.of({
          serviceRequirement: 2,
          spvid: 3601,
          addresses: [{ transmit: true, receive: false, address: '01:00:5e:00:00:01' }],
        }),
        isis.SpbInstanceOpaque.of({ ect, data: hex('cafe') }),
      ],
    }),
  ],
});

export const purge = isis.makePurge(lsp, [isis.PurgeOriginator.of({ systemIds: [A, B] })]);
const entries = isis.LspEntries.split({ entries: [lsp, purge] });

export const pdus = [
  isis.padHello(hello, isis.MAX_PDU_LENGTH),
  lsp,
  purge,
  ...[1, 2].flatMap((level) => [
    {
      type: 'lan-hello',
      level,
      circuitType: 3,
      systemId: A,
      holdingTime: 30,
      priority: 64,
      lanId: { systemId: B, pseudonode: 2 },
      tlvs: [isis.LanNeighbors.of({ addresses: [B] })],
    },
    isis.makeLsp({ level, lspId: isis.lspIdOf(B, 255, 1), sequence: 1, lifetime: 65535, tlvs: common }),
    { type: 'csnp', level, systemId: A, firstLspId: isis.FIRST_LSP_ID, lastLspId: isis.LAST_LSP_ID, tlvs: entries },
    { type: 'psnp', level, systemId: A, tlvs: entries },
  ]),
];

const vector = {
  flags: 0x3d,
  root: { priority: 4096, address: A },
  rootCost: 19,
  bridge: { priority: 8193, address: B },
  portId: 0x8002,
  messageAge: 1.5,
  maxAge: 20,
  helloTime: 2,
  forwardDelay: 15,
};
const mst = {
  mcid,
  internalCost: 5,
  bridge: { priority: 12288, address: B },
  remainingHops: 19,
  instances: [
    {
      flags: 0x7c,
      regionalRoot: { priority: 32769, address: A },
      internalCost: 6,
      bridgePriority: 8,
      portPriority: 3,
      remainingHops: 18,
    },
  ],
};
const spt = {
  auxiliaryMcid,
  restrictedRole: false,
  valid: true,
  discardedNumber: 2,
  agreementNumber: 1,
  digest: 'd4'.repeat(32),
};

export const bpdus = [
  { type: 'tcn', version: 0 },
  { type: 'configuration', version: 0, ...vector, flags: 0x81 },
  { type: 'rst', version: 2, ...vector },
  { type: 'mst', version: 3, ...vector, mst },
  { type: 'spt', version: 4, ...vector, mst, spt },
];

export const isisFrame = (pdu) => isis.wrapIsis(isis.encodePdu(pdu), isis.IsisAddress.allSystems, A).view();
export const bpduFrame = (bpdu) => wrapBpdu(encodeBpdu(bpdu), B).view();

export function backboneFrame(customer, bTagType = EtherType.sTag) {
  const frame = Frame.of(customer);
  pushPbb(frame, bTagType, 4051, 0xabcdef, 0xb000);
  writeMac(frame.bytes, frame.start, B);
  writeMac(frame.bytes, frame.start + 6, A);
  return frame.view();
}

const arp = hex('ffffffffffff 020000000001 0806 0001 0800 0604 0001 020000000001 c0000201 000000000000 c0000202');

export const lldpFrame = hex(`0180c200000e 02000000000a 88cc 0207 04 02000000000a 0405 05 65746831 0602 0078
  0802 7570 0a01 61 0c04 73706264 0e04 0014 0004 100c 05 01 c0000201 02 00000001 00
  1018 11 02 20010db8000000000000000000000001 02 00000001 00 fe06 0080c2 01 0014 0000`);

export const frames = [
  ...pdus.map(isisFrame),
  ...bpdus.map(bpduFrame),
  backboneFrame(arp),
  backboneFrame(arp, EtherType.cTag),
];
