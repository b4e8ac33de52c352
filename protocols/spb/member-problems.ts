/** The problems of members that take part in a service in another vendor's way. */
import type { Problem } from '../../bridge/problem.ts';
import type { Mac } from '../../codec/mac.ts';
import type { MigrationTlv } from '../../codec/migration-tlv.ts';
import type { SharedTreeFlood } from '../../forwarding/backbone/shared-tree.ts';
import type { MembershipSpec } from '../../forwarding/edge/membership.ts';
import { MOST_TOLD, SPB_PROBLEMS } from './problems.ts';

type NameOf = (bridge: Mac) => string;

function problemOf({ kind, isid, vid, value }: MigrationTlv, ours: MembershipSpec, name: string): Problem | undefined {
  if (kind === 'sends-elsewhere')
    return SPB_PROBLEMS['member-sends-elsewhere'](
      `${name} sends I-SID ${isid} on VID ${vid}, where this bridge does not receive it. ` +
        `Add ${vid} to the service's receive-vids, and to vlans if it is not there.`,
    );
  if (vid !== ours.vid) return undefined;
  if (kind === 'not-listening')
    return SPB_PROBLEMS['member-not-listening'](
      `${name} does not have I-SID ${isid} on VID ${vid}, where this bridge sends it. ` +
        `Give both the same vid, or add ${vid} to its receive-vids.`,
    );
  const isMeant = value === 1;
  if (kind !== 'silent' || isMeant || ours.copyToSilent !== undefined) return undefined;
  return SPB_PROBLEMS['silent-member'](
    `${name} announces I-SID ${isid} with T=0 and R=0, and so gets no floods. If it replicates at the head end, ` +
      'as ALE does, give the service "copy-to-silent: true". If it wants none, give "copy-to-silent: false".',
  );
}

/** Those of `oddMembers` that the bridge's own keys do not provide for. */
export function oddMemberProblems(
  findings: readonly MigrationTlv[],
  memberships: ReadonlyMap<number, MembershipSpec>,
  nameOf: NameOf,
): Problem[] {
  const problems = findings.flatMap((finding) => {
    const ours = memberships.get(finding.isid);
    return (ours && problemOf(finding, ours, nameOf(finding.bridge))) ?? [];
  });
  return problems.slice(0, MOST_TOLD);
}

export const sharedTreeProblem = ({ sender, isid, vid, port }: SharedTreeFlood, nameOf: NameOf): Problem =>
  SPB_PROBLEMS['shared-tree'](
    `${nameOf(sender)} floods I-SID ${isid} on VID ${vid} along one shared tree, to 01:1e:83 and the I-SID. ` +
      'spbd has only a tree for each source, and drops these floods. Have that member use source trees or head-end ' +
      'replication, or join it to the service by a customer port.',
    port,
  );
