import { execFile } from 'node:child_process';
import { resolve } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { ConflictError, UnavailableError } from '../../bridge/errors.ts';
import { seconds, type Duration } from '../../forwarding/time.ts';
import { openMemoryFile } from '../linux/exec.ts';
import { tcxSettled } from '../linux/kernel/tcx.ts';
import type { Notifier } from '../linux/notify.ts';
import type { ConfigManager } from '../runtime/config-manager.ts';
import { holdAfter } from '../runtime/handover.ts';
import type { Log } from '../runtime/log.ts';
import { bequeath, FORMAT, monotonicNow, ownCommand } from './inheritance.ts';
import type { Consent, Predecessor } from './trial.ts';

const TRIAL_SECONDS = 60;
const MOST_QUOTED = 1500;
const SETTLING = { longest: seconds(3), poll: 10 };

export interface RestartSurroundings {
  readonly version: string;
  /** The descriptor that holds the state directory's lock. */
  readonly lock: number;
  readonly notifier: Notifier;
  readonly log: Log;
}

export interface Asker {
  readonly time: string;
  /** The connection on which the successor is to answer, if it can. */
  descriptor(): number | undefined;
  /** Answers a client that the successor cannot. It must not reject. */
  dismiss?(): Promise<void>;
}

/** The running bridge's side of a restart: tries the installed version in a child, and then becomes it. */
export class Restarter {
  private readonly stopping = new AbortController();

  constructor(
    private readonly configManager: ConfigManager,
    private readonly surroundings: RestartSurroundings,
  ) {}

  /** Only ever rejects, and then nothing has changed. */
  restart(asker: Asker): Promise<never> {
    const { configManager } = this;
    return configManager.inTurn(async () => {
      const began = monotonicNow();
      const consent = await this.trial().catch((error: Error) => this.refuse(error.message));
      const hold = holdAfter(monotonicNow() - began);
      await this.settling();
      configManager.runtime.events.add({ level: 'info', kind: 'restarting', message: 'Restarting in place.' });
      await configManager.writeState();
      if (configManager.runtime.running) await asker.dismiss?.();
      await tcxSettled();
      if (!configManager.runtime.running) throw new UnavailableError('The bridge is not running.');
      return this.becomeSuccessor(openMemoryFile(), consent, hold, asker);
    });
  }

  /** Ends a trial, so that it does not hold up a stop. */
  cancel(): void {
    this.stopping.abort();
  }

  /**
   * Tables stand still while no daemon runs. If the neighbors have acted on a change and we have not, what would be a
   * moment's loss lasts for the whole pause. A network that never rests must not prevent a restart, though.
   */
  private async settling(): Promise<void> {
    const { runtime } = this.configManager;
    const deadline = runtime.now() + SETTLING.longest;
    while (runtime.running && !runtime.bridge.settled && runtime.now() < deadline) await sleep(SETTLING.poll);
  }

  private refuse(reason: string): never {
    const message = `The bridge runs on as it was, since the installed version cannot take over. ${reason}`;
    this.configManager.runtime.events.add({ level: 'error', kind: 'restart-refused', message });
    throw new ConflictError(message);
  }

  private trial(): Promise<Consent> {
    const { bridge, datapath } = this.configManager.runtime;
    const { systemId, stateDir, api } = bridge.config;
    const self: Predecessor = {
      format: FORMAT,
      systemId,
      stateDir: resolve(stateDir),
      datapath,
      tcpPort: api.listen?.port,
    };
    const [program, ...args] = [...ownCommand(), '--trial-after', JSON.stringify(self)];
    const options = { timeout: 1000 * TRIAL_SECONDS, killSignal: 'SIGKILL', signal: this.stopping.signal } as const;
    return new Promise((consented, refused) => {
      execFile(program, args, options, (error, stdout, stderr) => {
        const consent = error ? undefined : consentIn(stdout);
        if (consent) consented(consent);
        else if (error?.killed) refused(new Error(`It gave no answer in ${TRIAL_SECONDS} seconds.`));
        else refused(new Error(explain(stderr, error?.signal ?? error?.code ?? 0)));
      });
    });
  }

  private becomeSuccessor(file: number, { ports }: Consent, hold: Duration, asker: Asker): never {
    const { version, lock, notifier, log } = this.surroundings;
    try {
      notifier.reloading();
      const leftAt = monotonicNow();
      const { sockets, handover } = this.configManager.runtime.handOver(ports, hold);
      bequeath(file, {
        version,
        leftAt,
        lock,
        asker: asker.descriptor(),
        askedAt: asker.time,
        sockets,
        runtime: handover,
      });
    } catch (error) {
      // The bridge has stopped, and cannot go on. A supervisor starts another, as after a crash.
      log.fatal({ err: error }, 'The restart has failed after its trial. Start the bridge again.');
      process.exit(1);
    }
  }
}

/** It is the last line, since an ECT module may print too. */
function consentIn(output: string): Consent | undefined {
  try {
    const consent = JSON.parse(output.trim().split('\n').at(-1)!) as Consent;
    return consent.ports ? consent : undefined;
  } catch {
    return undefined;
  }
}

function explain(stderr: string, ending: string | number): string {
  if (stderr.includes("unknown option '--trial-after'"))
    return 'It is too old to take a handover. Stop the bridge and start it again.';
  const said = stderr.replace(/^spbd: /, '').trim();
  return said.slice(0, MOST_QUOTED) || `It ended (${ending}) with no word. Install it again.`;
}
