/** An LLDPDU in words, for `spbd decode` and `spbd show lldp`. Text is as the sender wrote it, and not yet escaped. */
import { isUtf8 } from 'node:buffer';
import { TlvType, type Identifier, type Lldpdu, type OrganizationalTlv, type OtherTlv } from '../lldp.ts';
import { readMac } from '../mac.ts';

/** By subtype, from 1. */
const CHASSIS_ID_TYPES = ['chassis', 'alias', 'component', 'mac', 'address', 'name', 'local'];
const PORT_ID_TYPES = ['alias', 'component', 'mac', 'address', 'name', 'circuit', 'local'];

/** By bit, from the lowest. */
const CAPABILITIES = 'other repeater bridge wlan router telephone docsis station c-vlan s-vlan tpmr'.split(' ');

export interface LldpReport {
  chassisId: string;
  chassisIdType: string;
  portId: string;
  portIdType: string;
  ttl: number;
  systemName: string | null;
  systemDescription: string | null;
  portDescription: string | null;
  capabilities: string[];
  enabledCapabilities: string[];
  managementAddresses: string[];
  organizational: OrganizationalTlv[];
  others: OtherTlv[];
}

/** The first byte is one of IANA's address families. */
function addressText(bytes: Buffer): string {
  const address = bytes.subarray(1);
  if (bytes[0] === 1 && address.length === 4) return address.join('.');
  if (bytes[0] === 6 && address.length === 6) return readMac(address, 0);
  if (bytes[0] !== 2 || address.length !== 16) return `0x${bytes.toString('hex')}`;
  // The parser of URLs knows the short form.
  return new URL(`http://[${address.toString('hex').match(/..../g)!.join(':')}]`).hostname.slice(1, -1);
}

function identifierWords({ subtype, hex }: Identifier, types: readonly string[]): [text: string, type: string] {
  const type = types[subtype - 1] ?? `subtype-${subtype}`;
  const bytes = Buffer.from(hex, 'hex');
  if (type === 'mac') return [bytes.length === 6 ? readMac(bytes, 0) : `0x${hex}`, type];
  if (type === 'address') return [addressText(bytes), type];
  return [isUtf8(bytes) && !/\p{Cc}/u.test(bytes.toString()) ? bytes.toString() : `0x${hex}`, type];
}

function managementAddress({ type, hex }: OtherTlv): string | [] {
  if (type !== TlvType.managementAddress) return [];
  const bytes = Buffer.from(hex, 'hex');
  return bytes[0] >= 2 && bytes[0] < bytes.length ? addressText(bytes.subarray(1, 1 + bytes[0])) : [];
}

const capabilityNames = (bits = 0): string[] => CAPABILITIES.filter((_, bit) => bits & (1 << bit));

export function dissectLldp(pdu: Lldpdu): LldpReport {
  const [chassisId, chassisIdType] = identifierWords(pdu.chassisId, CHASSIS_ID_TYPES);
  const [portId, portIdType] = identifierWords(pdu.portId, PORT_ID_TYPES);
  return {
    chassisId,
    chassisIdType,
    portId,
    portIdType,
    ttl: pdu.ttl,
    systemName: pdu.systemName ?? null,
    systemDescription: pdu.systemDescription ?? null,
    portDescription: pdu.portDescription ?? null,
    capabilities: capabilityNames(pdu.capabilities?.supported),
    enabledCapabilities: capabilityNames(pdu.capabilities?.enabled),
    managementAddresses: pdu.others.flatMap(managementAddress),
    organizational: pdu.organizational,
    others: pdu.others,
  };
}
