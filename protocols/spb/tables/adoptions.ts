import type { Bridge } from '../../../bridge/bridge.ts';
import type { AdoptionRow } from '../../../bridge/tables/shapes.ts';

/** On a Full IS, the S2ISs that it adopts. On an S2IS, one row for itself. */
export function adoptions({ isis: { role } }: Bridge): AdoptionRow[] {
  return role
    .adoptions()
    .sort((a, b) => (a.s2is < b.s2is ? -1 : 1))
    .map(({ s2is, adopter, port, problem, ...rest }) => ({
      systemId: s2is,
      name: role.nameOf(s2is) ?? null,
      adopter: adopter ?? null,
      adopterName: (adopter && role.nameOf(adopter)) ?? null,
      port: port ?? null,
      ...rest,
      problem: problem ?? null,
    }));
}
