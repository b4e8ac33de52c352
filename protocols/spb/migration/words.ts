/** Migration TLVs, as an operator reads them. */
import type { MigrationTlv } from '../../../codec/migration-tlv.ts';
import { ectInWords, type EctRegistry } from '../paths/ect.ts';
import type { MigrationAdvert } from '../paths/network.ts';
import { ENTRIES_PATIENCE, sendingVid, type Migration } from './migrations.ts';

/** `name` is that of the bridge in the move's verdict. */
export function waitingFor({ from, to, verdict }: Migration, name: string, known: EctRegistry): string {
  switch (verdict?.tlv.kind) {
    case undefined:
      return 'the paths to be computed, here or by the adopter';
    case 'awaits-vlan':
      return `${name} to have VID ${to} in its vlans`;
    case 'awaits-ect':
      return `${name} to agree on the algorithm of VID ${to}, where it has ${ectInWords(verdict.tlv.value, known)}`;
    case 'awaits-member':
      return `${name} to be given vid ${to} for this service`;
    case 'awaits-return':
      return `${name}, a member that is out of reach, to return`;
    case 'awaits-rows':
      return `${name} to install its rows for VID ${to}, for at most ${ENTRIES_PATIENCE / 1000} s`;
    case 'awaits-sender':
      return `${name} to stop sending on VID ${from}`;
    case 'awaits-reversal':
      return `${name}, which is moving to VID ${from}, to be given vid ${to} too`;
    case 'alone':
      return 'the other members to come into view';
    case 'may-finish':
      return `the last frames on VID ${from}`;
    default:
      return 'nothing';
  }
}

export function mismatchProblem(
  { kind, isid, vid, value }: Omit<MigrationTlv, 'bridge'>,
  name: string,
  known: EctRegistry,
  moves: readonly MigrationAdvert[] = [],
): string {
  const move = moves.find((each) => each.isid === isid && [each.from, each.to].includes(vid));
  if (kind === 'other-vid' && move !== undefined && vid !== sendingVid(move))
    return `${name} has I-SID ${isid} on VID ${vid} alone, and this bridge sends on VID ${sendingVid(move)} in mid-move, so ${name} does not hear it. Mend what "spbd show moves" says that the move waits for.`;
  return kind === 'other-vid'
    ? `${name} has I-SID ${isid} on VID ${vid}, where this bridge does not, so no frame passes between them. Give both the same vid. If it must send there, as one of an Extreme pair does, add ${vid} to the service's receive-vids.`
    : `${name} has I-SID ${isid} on VID ${vid} with ${ectInWords(value, known)}, and ours differs, so frames may be lost. Give both the same ect.`;
}
