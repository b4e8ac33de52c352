import { setImmediate } from 'node:timers/promises';
import { isDeepStrictEqual } from 'node:util';
import type { FlushFilter } from '../../bridge/bridge.ts';
import { ignoredSettings } from '../../bridge/config/ignored.ts';
import type { Config } from '../../bridge/config/types.ts';
import { UnavailableError, UsageError } from '../../bridge/errors.ts';
import { foreseeOutages } from '../../bridge/dry-run.ts';
import type { SavedState } from '../../bridge/host.ts';
import { describeOutage, type Outage } from '../../bridge/outage.ts';
import { problemsFrom, type Problem } from '../../bridge/problem.ts';
import type { Mac } from '../../codec/mac.ts';
import { PROTOCOLS } from '../../protocols/index.ts';
import { describeNewSecrets } from '../config/authentication.ts';
import { describeNewCertificate, type Certificate } from '../config/certificate.ts';
import { changedItems, describeDifferences, type Document } from '../config/items.ts';
import { applyChanges, asBase, checkEdited, namedItems, standingChanges, type Change } from '../config/overlay.ts';
import { configSchema } from '../config/schema.ts';
import { sharingServices, unsharedItems } from '../config/sharing.ts';
import { mapInSlices } from '../config/slices.ts';
import { PROCESS_PROBLEMS } from '../problems.ts';
import type { ChangeRow } from '../shapes.ts';
import { Journal } from '../store/journal.ts';
import type { Saved } from '../store/records.ts';
import { StateFile } from '../store/state-file.ts';
import type { DatapathChoice } from './datapath-choice.ts';
import type { RuntimeHandover } from './handover.ts';
import type { Log } from './log.ts';
import { Runtime } from './runtime.ts';

const EDITABLE = /^(overload$|port |service )/;
/** Changes and reloads that may wait their turn. */
export const MOST_WAITING = 256;

export interface ReloadOptions {
  readonly dryRun?: boolean;
  /** Forget what was changed through the API, so that the file alone counts. */
  readonly discardChanges?: boolean;
}

/** What a change has done, or would do. */
export interface Outcome {
  readonly differences: string[];
  /** Of services that the differences do not name. */
  readonly outages: Outage[];
  /** The settings that do nothing in the new configuration. */
  readonly warnings: readonly string[];
}

interface Composition {
  readonly file: Config;
  readonly changes: readonly Change[];
  readonly config: Config;
}

/** A file with no system ID means the one that was generated, and is no different from one that spells that out. */
export const identified = (file: Config, generated: Mac | undefined): Config => ({
  ...file,
  systemId: file.systemId ?? generated,
});

export function compose(file: Config, all: readonly Change[], discard: boolean | undefined): Composition {
  const changes = discard ? [] : standingChanges(file, all);
  return { file, changes, config: overlay(file, changes) };
}

function overlay(file: Config, changes: readonly Change[]): Config {
  try {
    return applyChanges(file, changes);
  } catch (error) {
    if (!(error instanceof UsageError)) throw error;
    throw new UsageError(
      `The file does not fit the changes made through the API: ${error.message}\n` +
        'Mend the file, or forget those changes with --discard-changes.',
    );
  }
}

/** All that changes a running bridge, one change at a time: the file, the API, and the state that outlasts both. */
export class ConfigManager {
  readonly runtime: Runtime;
  private readonly journal: Journal;
  private readonly listeners = { reloading: new Set<() => void>(), reloaded: new Set<() => void>() };
  private queue: Promise<unknown> = Promise.resolve();
  private waiting = 0;
  private reloadWanted = false;
  private reloadFailure: string | undefined;

  /** `file` is what `readFile` gave a moment ago. The bridge is made, but not started. */
  static async open(
    file: Config,
    readFile: () => Config | Promise<Config>,
    datapath: Promise<DatapathChoice>,
    log: Log,
    options: ReloadOptions,
    handover?: RuntimeHandover,
  ): Promise<ConfigManager> {
    const state = new StateFile(file.stateDir);
    try {
      const saved = await state.load(file.systemId);
      const generated = file.systemId === undefined ? saved.systemId : saved.generated;
      const first = compose(identified(file, generated), saved.changes, options.discardChanges);
      const configManager = new ConfigManager(
        first,
        async () => identified(await readFile(), generated),
        state,
        saved,
        await datapath,
        log,
        handover,
      );
      await configManager.forget(saved.changes, configManager.current.changes, options);
      // Or the first change would have to describe them all at once.
      void mapInSlices(first.config.services, configSchema.entryOf).then(() =>
        configSchema.describeShared(first.config),
      );
      return configManager;
    } catch (error) {
      await state.rest();
      throw error;
    }
  }

  private constructor(
    private current: Composition,
    private readonly readFile: () => Promise<Config>,
    private readonly state: StateFile,
    { systemId, sequence, events, moves }: Saved,
    datapath: DatapathChoice,
    log: Log,
    handover: RuntimeHandover | undefined,
  ) {
    this.journal = new Journal(state, (failure) => {
      this.runtime.events.add({ level: 'error', kind: 'store-failed', message: `${failure} Forwarding goes on.` });
    });
    const keep = (kept: Partial<SavedState>): void => {
      if (kept.sequence !== undefined) this.journal.noteSequence(systemId, kept.sequence);
      if (kept.moves !== undefined) this.journal.noteMigrations(kept.moves);
    };
    const outside = { state: { last: { sequence, moves }, keep }, problems: () => this.problems(), events, handover };
    this.runtime = new Runtime({ ...current.config, systemId }, log, datapath, outside);
    this.runtime.events.subscribe((event) => this.journal.noteEvent(event));
  }

  health(): { storeFailing: boolean; reloadFailing: boolean } {
    return { storeFailing: this.journal.failure !== undefined, reloadFailing: this.reloadFailure !== undefined };
  }

  problems(): Problem[] {
    return [
      ...problemsFrom(PROCESS_PROBLEMS['store-failing'], [this.journal.failure]),
      ...problemsFrom(PROCESS_PROBLEMS['reload-failed'], [this.reloadFailure]),
      ...(this.certificate?.problems() ?? []),
    ];
  }

  /** For the API, as of the last reload that succeeded. */
  get certificate(): Certificate | undefined {
    return this.current.file.certificate;
  }

  /** The running configuration, in the file's form. */
  document(): Document {
    return configSchema.describeShared(this.current.config);
  }

  changes(): ChangeRow[] {
    return this.current.changes.map(({ item, value, base, time }) => {
      const action = value === null ? 'removed' : base === null ? 'added' : 'changed';
      return { item, action, value, time };
    });
  }

  onReloading(listener: () => void): void {
    this.listeners.reloading.add(listener);
  }

  /** Called after every attempt but a dry run. */
  onReload(listener: () => void): void {
    this.listeners.reloaded.add(listener);
  }

  /** Returns how many addresses were forgotten. */
  flush(filter: FlushFilter): number {
    return this.runtime.act((bridge, now) => bridge.flush(filter, now));
  }

  /**
   * `change` edits the running configuration, in the file's form. The result is checked, stored, and only then applied;
   * on a UsageError or a StoreError nothing has changed.
   */
  edit(change: (document: Document) => void, dryRun = false): Promise<Outcome> {
    return this.inTurn(async () => {
      const document = this.document();
      change(document);
      const config = checkEdited(document, this.current.file);
      await setImmediate();
      const [before, after] = unsharedItems(this.current.config, config);
      const items = changedItems(before, after);
      const fixed = items.find((item) => !EDITABLE.test(item));
      if (fixed !== undefined) throw new UsageError(`${fixed} can be changed only in the file.`);
      const outcome = {
        differences: describeDifferences(before, after),
        outages: this.foresee(config, items),
        warnings: ignoredSettings(PROTOCOLS, config),
      };
      if (items.length === 0 || dryRun) return outcome;

      const base = namedItems(this.current.file, items);
      const time = new Date().toISOString();
      const remove = items.filter((item) => isDeepStrictEqual(after.get(item), base.get(item)));
      const put = items
        .filter((item) => !remove.includes(item))
        .map((item) => ({ item, value: after.get(item) ?? null, base: asBase(base.get(item) ?? null), time }));
      await this.state.save({ put, remove });
      const changes = new Map([...this.current.changes, ...put].map((each) => [each.item, each]));
      for (const item of remove) changes.delete(item);
      await this.apply({ file: this.current.file, changes: [...changes.values()], config }, 'changed', outcome);
      return outcome;
    });
  }

  /** Reads the file again, and applies what differs. On a UsageError nothing has changed. */
  reload(options: ReloadOptions = {}): Promise<Outcome> {
    return this.inTurn(async () => (options.dryRun ? (await this.plan(options)).outcome : this.reloadNow(options)));
  }

  /**
   * For a signal, which cannot be refused: those that come before the file is read share one reload. If that
   * fails, an event says why.
   */
  reloadSoon(): void {
    if (this.reloadWanted) return;
    this.reloadWanted = true;
    this.enqueue(async () => {
      this.reloadWanted = false;
      await this.reloadNow({});
    }).catch(() => {});
  }

  /** Stops the bridge, and writes what is still to be written. */
  async close(): Promise<void> {
    this.runtime.stop();
    await this.queue;
    await this.journal.close();
    await this.state.rest();
  }

  /** Writes now what would be written soon. */
  async writeState(): Promise<void> {
    await this.journal.write();
    await this.state.rest();
  }

  /** No change is made while the task runs. */
  inTurn<Result>(task: () => Promise<Result>): Promise<Result> {
    if (this.waiting < MOST_WAITING) return this.enqueue(task);
    const message = `${MOST_WAITING} changes are waiting, which is the limit. Ask again once they are answered.`;
    return Promise.reject(new UnavailableError(message));
  }

  private enqueue<Result>(task: () => Promise<Result>): Promise<Result> {
    this.waiting++;
    // Frames and hellos are served between tasks, even those that never wait for the disk.
    const result = this.queue
      .then(() => setImmediate())
      .then(task)
      .finally(() => this.waiting--);
    this.queue = result.catch(() => {});
    return result;
  }

  private async reloadNow(options: ReloadOptions): Promise<Outcome> {
    for (const listener of this.listeners.reloading) listener();
    try {
      const { next, outcome } = await this.plan(options);
      await this.forget(this.current.changes, next.changes, options);
      await this.apply(next, 'reloaded', outcome);
      this.reloadFailure = undefined;
      return outcome;
    } catch (error) {
      this.reloadFailure = `The last reload changed nothing: ${(error as Error).message}`;
      this.runtime.events.add({ level: 'error', kind: 'reload-failed', message: this.reloadFailure });
      throw error;
    } finally {
      for (const listener of this.listeners.reloaded) listener();
    }
  }

  /** In steps, between which the bridge runs on. */
  private async plan({ discardChanges }: ReloadOptions): Promise<{ next: Composition; outcome: Outcome }> {
    const { config, changes } = this.current;
    const read = configSchema.wordedAs(config, await this.readFile());
    const file = await sharingServices(this.current.file, read);
    const stored = changes.filter(({ item }) => item.startsWith('service '));
    await mapInSlices(stored, ({ value, base }) => [value, base].forEach((entry) => configSchema.readAhead(entry)));
    const standing = discardChanges ? [] : standingChanges(file, changes);
    await setImmediate();
    const next = { file, changes: standing, config: await sharingServices(config, overlay(file, standing)) };
    const [running, wanted] = unsharedItems(config, next.config);
    const differences = describeDifferences(running, wanted);
    differences.push(
      ...describeNewSecrets(config, next.config),
      ...describeNewCertificate(this.certificate, file.certificate),
    );
    const fixed = describeDifferences(...unsharedItems(config, configSchema.withFixedOf(config, next.config)));
    if (fixed.length === 0)
      return {
        next,
        outcome: {
          differences,
          outages: this.foresee(next.config, changedItems(running, wanted)),
          warnings: ignoredSettings(PROTOCOLS, next.config),
        },
      };
    throw new UsageError(`This needs a restart: ${fixed.join('; ')}. Restart the bridge, or undo it and reload.`);
  }

  private foresee(config: Config, items: readonly string[]): Outage[] {
    const named = new Set(items);
    return this.runtime.act((bridge, now) =>
      foreseeOutages(
        bridge,
        { ...config, systemId: bridge.config.systemId },
        (name) => named.has(`service ${name}`),
        now,
      ),
    );
  }

  /** A change that the file has overtaken is found again at the next start, so a full disk need not stop a reload. */
  private async forget(all: readonly Change[], kept: readonly Change[], options: ReloadOptions): Promise<void> {
    const standing = new Set(kept);
    const remove = all.filter((change) => !standing.has(change)).map(({ item }) => item);
    if (remove.length === 0) return;
    await this.state.save({ remove }).catch((error: unknown) => {
      if (options.discardChanges) throw error;
    });
    const message = `The file replaces what was set through the API: ${remove.join(', ')}`;
    this.runtime.events.add({ level: 'info', kind: 'changes-dropped', message });
  }

  private async apply(next: Composition, kind: 'changed' | 'reloaded', outcome: Outcome): Promise<void> {
    const { differences, outages } = outcome;
    // From within an immediate, the alarm for the new LSP and entries rings only after frames have been served.
    await setImmediate();
    const isSame = isDeepStrictEqual(this.current.config, next.config);
    this.current = next;
    const source = kind === 'changed' ? 'Changed through the API' : 'Reloaded';
    this.runtime.events.add({ level: 'info', kind, message: `${source}: ${differences.join('; ') || 'no change'}` });
    for (const outage of outages)
      this.runtime.events.add({ level: 'warn', kind: 'outage-foreseen', message: describeOutage(outage) });
    if (!isSame) this.runtime.reconfigure(next.config);
  }
}
