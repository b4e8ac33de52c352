import { isDeepStrictEqual } from 'node:util';
import type { Filter } from './filters.ts';
import { hasTcx, setTcxProgram } from './kernel/tcx.ts';
import { SystemError } from './libc.ts';
import { addQdisc, listFilters, Preference, putFilter, putProgram, removeFilter } from './tc.ts';
import { removeIdleQdisc, type Hook, type ListedFilter, type Program } from './tc.ts';

export type Filters = Partial<Record<Hook, Filter>>;

/** Returns the kernel's refusal, if any. */
export function attempt(action: () => void): SystemError | undefined {
  try {
    action();
    return undefined;
  } catch (error) {
    if (error instanceof SystemError) return error;
    throw error;
  }
}

/**
 * What we have on one interface's tc and tcx hooks. Each method compares with what is there and changes only what
 * differs, since every change comes back as an event.
 */
export class PortHooks {
  /** The program is a tc filter, rather than on tcx or nowhere. */
  private isFilter = false;
  private madeQdisc = false;
  private triedQdisc = false;
  private tcxFailed = false;
  /** Undefined until an earlier run's program has been looked for. */
  private onTcx: boolean | undefined;
  private classic: Filters = {};

  constructor(
    private readonly index: number,
    private readonly onTcxFailure: () => void,
  ) {}

  /** The preferences of the host's own ingress filters. */
  hostFilters(): number[] {
    return listFilters(this.index, 'ingress').flatMap(({ isOurs, preference }) => (isOurs ? [] : preference));
  }

  /**
   * Puts the program after the host's filters. A qdisc of ours would make Linux refuse the host's, so we make none if
   * tcx will do, nor again once somebody has removed it. Both rest on the detour, which takes the frames that come
   * while the program is on no hook.
   */
  setProgram(program: Program | undefined, hasDetour: boolean): void {
    const { index } = this;
    if (program === undefined) {
      this.isFilter = false;
      this.remove('ingress', (filter) => filter.preference === Preference.program);
      return this.setTcx(undefined);
    }
    const put = (): void => putProgram(index, 'ingress', program);
    this.isFilter = listFilters(index, 'ingress').some(({ programId }) => programId === program.id) || !attempt(put);
    const mayUseTcx = hasDetour && !this.tcxFailed && hasTcx(index);
    try {
      if (!this.isFilter && !mayUseTcx && !(hasDetour && this.triedQdisc)) {
        this.triedQdisc = true;
        this.needQdisc();
        put();
        this.isFilter = true;
      }
    } catch (error) {
      if (!hasDetour) throw error;
    } finally {
      this.triedQdisc ||= this.isFilter;
      this.setTcx(!this.isFilter && mayUseTcx && this.hostFilters().length === 0 ? program : undefined);
    }
  }

  /** Classic filters, for where nftables cannot be had. Also clears those that an earlier run has left. */
  setFilters(filters: Filters, hasProgram: boolean): void {
    const preference = hasProgram ? Preference.last : Preference.classic;
    const isStale =
      (hook: Hook) =>
      (found: ListedFilter): boolean =>
        found.preference !== Preference.program && (found.preference !== preference || filters[hook] === undefined);
    if (filters.ingress) this.putClassic('ingress', filters.ingress, preference);
    if (filters.egress) this.putClassic('egress', filters.egress, preference);
    const cleared = this.remove('ingress', isStale('ingress'));
    // An ingress qdisc would show the ingress filter here.
    if (filters.egress || !filters.ingress) this.remove('egress', isStale('egress'));
    // A killed run cannot say whose the qdisc is. One that held nothing but its filters is taken for its own.
    if (cleared) removeIdleQdisc(this.index);
  }

  /** Leaves a qdisc that is the host's, or that anybody has a filter on. */
  tidy(): void {
    if (this.madeQdisc) removeIdleQdisc(this.index);
  }

  private needQdisc(): void {
    if (addQdisc(this.index)) this.madeQdisc = true;
  }

  private putClassic(hook: Hook, filter: Filter, preference: number): void {
    const isThere = listFilters(this.index, hook).some((found) => found.isOurs && found.preference === preference);
    if (isThere && isDeepStrictEqual(filter, this.classic[hook])) return;
    const put = (): void => putFilter(this.index, hook, filter, preference);
    // An ingress qdisc would put an egress filter on its one hook, and makes `needQdisc` fail.
    if (hook === 'egress' || attempt(put)) {
      this.needQdisc();
      put();
    }
    this.classic[hook] = filter;
  }

  /** Returns whether there was any. */
  private remove(hook: Hook, isStale: (filter: ListedFilter) => boolean): boolean {
    const stale = listFilters(this.index, hook).filter((filter) => filter.isOurs && isStale(filter));
    for (const { preference } of stale) removeFilter(this.index, hook, preference);
    return stale.length > 0;
  }

  private setTcx(program: Program | undefined): void {
    if (this.onTcx === (program !== undefined)) return;
    this.onTcx = program !== undefined;
    setTcxProgram(this.index, program).catch(() => {
      this.onTcx = undefined;
      if (this.tcxFailed) return;
      this.tcxFailed = true;
      this.onTcxFailure();
    });
  }
}
