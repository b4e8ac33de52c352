import type { Core } from '../../../bridge/core.ts';
import type { Problem } from '../../../bridge/problem.ts';
import type { Mac } from '../../../codec/mac.ts';
import type { SpbmEncapsulator } from '../../../forwarding/backbone/spbm-encapsulator.ts';
import type { Instant } from '../../../forwarding/time.ts';
import { sourceIdClash } from '../conditions.ts';
import type { Isis } from '../isis/instance.ts';
import { defaultSourceId } from '../paths/source-id.ts';
import type { SpbState } from '../restart/parts.ts';

/** This bridge's SPSourceID. A Full IS decides it from its database, and an S2IS is told by its adopter. */
export class SourceId {
  /** A bridge on which the same value is configured. */
  private conflict: Mac | undefined;
  private configured: number | undefined;

  constructor(
    private readonly core: Core,
    private readonly isis: Isis,
    private readonly encapsulator: SpbmEncapsulator,
  ) {
    this.configured = core.config.sourceId;
    encapsulator.setSourceId(core.config.sourceId ?? defaultSourceId(core.config.systemId));
  }

  /** 0 for none. */
  get value(): number {
    return this.encapsulator.sourceId;
  }

  problems(): Problem[] {
    if (this.conflict === undefined) return [];
    const rival = { name: this.core.peers.nameOf(this.conflict), systemId: this.conflict };
    return [sourceIdClash(this.core.config.sourceId!, rival, this.value !== 0)];
  }

  handOver(): SpbState['sourceId'] {
    return { value: this.value, configured: this.core.config.sourceId, conflict: this.conflict };
  }

  takeOver({ value, configured, conflict }: SpbState['sourceId']): void {
    if (configured !== this.core.config.sourceId) return;
    this.encapsulator.setSourceId(value);
    this.conflict = conflict;
  }

  /** A value that is no longer configured is given up, and the bridge begins again as it would after a restart. */
  configChanged(now: Instant): void {
    const { sourceId, systemId } = this.core.config;
    const isWithdrawn = sourceId === undefined && this.configured !== undefined;
    this.configured = sourceId;
    if (!isWithdrawn) return;
    this.conflict = undefined;
    this.encapsulator.setSourceId(defaultSourceId(systemId));
    this.isis.originator.changed(now);
  }

  settle(value: number, conflict: Mac | undefined, now: Instant): void {
    const former = this.value;
    const isNewConflict = conflict !== undefined && conflict !== this.conflict;
    this.encapsulator.setSourceId(value);
    this.conflict = conflict;
    if (isNewConflict) this.core.report(now, 'error', 'source-id-clash', this.problems()[0].message);
    if (value === former) return;
    this.isis.originator.changed(now);
    if (this.core.config.sourceId !== undefined) return;
    this.core.report(now, 'info', 'source-id-changed', `SPSourceID ${former} is taken; ours is now ${value}`);
  }
}
