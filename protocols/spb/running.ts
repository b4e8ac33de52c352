import type { WaitingVlans } from './isis/disputes.ts';
import type { Adoption, Role, SpbParts } from './roles/role.ts';
import type { Roles } from './roles/roles.ts';

/** `Spb`, for the modules that it imports, which cannot import it in turn. */
export interface RunningSpb extends SpbParts {
  readonly roles: Roles;
  readonly role: Role;
  readonly waiting: WaitingVlans;
  readonly overloaded: boolean;
  readonly adoptionsNeeded: readonly Adoption[];
}
