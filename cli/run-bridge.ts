/** Wires one bridge to Linux, the store and the API. */
import { diagnosisRoutes } from '../api/diagnosis.ts';
import { noteRestart, restartRoute } from '../api/restart.ts';
import type { createApi } from '../api/server.ts';
import { serveOnSocket } from '../api/socket.ts';
import type { ApiSource } from '../api/source.ts';
import { serveOnTcpWhenPossible } from '../api/tcp.ts';
import { Token } from '../api/token.ts';
import type { Config } from '../bridge/config/types.ts';
import { Certificate } from '../daemon/config/certificate.ts';
import { configFromFlags, type ConfigFlags } from '../daemon/config/flags.ts';
import { loadConfigAside } from '../daemon/config/load-aside.ts';
import { loadConfig } from '../daemon/config/load.ts';
import { readToken } from '../daemon/config/token-file.ts';
import { requirePacketSockets } from '../daemon/linux/packet-socket.ts';
import { makeOtherThreadsGiveWay } from '../daemon/linux/priority.ts';
import { claimStateDir } from '../daemon/linux/state-dir.ts';
import { monotonicNow, settleInheritance, takeInheritance } from '../daemon/restart/inheritance.ts';
import { Restarter } from '../daemon/restart/restarter.ts';
import { tryTakingOver } from '../daemon/restart/trial.ts';
import { chooseDatapath } from '../daemon/runtime/datapath-choice.ts';
import { Diagnosis } from '../daemon/runtime/diagnosis.ts';
import { createLog, type LogLevel } from '../daemon/runtime/log.ts';
import { ConfigManager } from '../daemon/runtime/config-manager.ts';
import { notifierFor } from '../daemon/runtime/supervisor.ts';
import { keepCodeWarm } from '../daemon/runtime/warm-code.ts';
import { readersOf } from '../daemon/tables.ts';
import { VERSION } from './version.ts';

export interface RunOptions extends ConfigFlags {
  readonly config?: string;
  readonly discardChanges?: boolean;
  readonly logLevel: LogLevel;
  /** The running bridge's account of itself, as JSON. */
  readonly trialAfter?: string;
}

const loadApi = (): Promise<{ createApi: typeof createApi }> => import('../api/server.ts');

const chooseConfig = (options: RunOptions): Config =>
  options.config === undefined ? configFromFlags(options) : withFlags(loadConfig(options.config), options);

const rereadConfig = async (options: RunOptions): Promise<Config> =>
  options.config === undefined ? configFromFlags(options) : withFlags(await loadConfigAside(options.config), options);

function withFlags(file: Config, options: RunOptions): Config {
  const { name = file.name, stateDir = file.stateDir } = options;
  // A token that cannot be read is a fault of the file, and so stops a reload before anything has changed.
  if (file.api.tokenFile !== undefined) readToken(file.api.tokenFile);
  const certificate = file.api.tls && new Certificate(file.api.tls);
  // The flags are checked as they would be with no file.
  const flags = configFromFlags({ name, stateDir, service: ['1000'] });
  return { ...file, name: flags.name, stateDir: flags.stateDir, ...(certificate && { certificate }) };
}

/** For `spbd restart`. */
export async function runTrial(options: RunOptions, predecessor: string): Promise<void> {
  // A successor may load the API only once it has taken the ports, which is too late to find that it cannot.
  await loadApi();
  console.log(JSON.stringify(await tryTakingOver(chooseConfig(options), JSON.parse(predecessor))));
}

/** Runs until SIGTERM or SIGINT. */
export async function runBridge(options: RunOptions): Promise<void> {
  makeOtherThreadsGiveWay();
  const inheritance = takeInheritance();
  const config = chooseConfig(options);
  const stopSignal = new Promise<NodeJS.Signals>((stop) => process.once('SIGTERM', stop).once('SIGINT', stop));
  const token = new Token(config.api.tokenFile);
  requirePacketSockets();
  const lock = inheritance?.lock ?? claimStateDir(config.stateDir);
  const log = createLog(options.logLevel, config.name);
  // The kernel verifies its program on another thread, while this one loads the API. `opening` awaits a failure.
  const choosing = chooseDatapath(config);
  // While a predecessor's program forwards, a stall costs nothing. Once the usual holding time is back, it might.
  const datapath = inheritance?.runtime.slots ? Promise.all([choosing, loadApi()]).then(() => choosing) : choosing;
  datapath.catch(() => {});
  // The flag was meant for the first start, and not for the changes made since.
  const discarding = { discardChanges: options.discardChanges && !inheritance };
  const opening = ConfigManager.open(
    config,
    () => rereadConfig(options),
    datapath,
    log,
    discarding,
    inheritance?.runtime,
  );
  process.on('SIGHUP', () => void opening.then((configManager) => configManager.reloadSoon()).catch(() => {}));
  // A successor's neighbors and customers are waiting, so its ports come before its API's routes.
  if (inheritance) (await opening).runtime.start();
  const startedAt = monotonicNow();
  if (inheritance) await (await opening).runtime.takenOver;
  const [configManager, { createApi }] = await Promise.all([opening, loadApi()]);
  const { runtime } = configManager;
  configManager.onReload(() => {
    if (!configManager.health().reloadFailing) token.load(runtime.bridge.config.api.tokenFile);
  });
  const api = createApi(apiSource(configManager), token);
  const notifier = notifierFor(configManager, log);
  api.register(diagnosisRoutes, { diagnosis: new Diagnosis(runtime) });
  const restarter = new Restarter(configManager, { version: VERSION, lock, notifier, log });
  api.register(restartRoute, { restarter });
  try {
    await api.ready();
    await serveOnSocket(api, config.stateDir);
    if (config.api.listen) {
      await serveOnTcpWhenPossible(api, config.api.listen, () => configManager.certificate, log).catch(
        (error: Error) => {
          if (!inheritance) throw error;
          log.error(`${error.message} The bridge forwards, and answers on its socket.`);
        },
      );
    }
    keepCodeWarm();
    if (!inheritance) runtime.start();
    notifier.ready();
    if (inheritance) {
      const pauseMs = Math.round(startedAt - inheritance.leftAt);
      const answer = { from: inheritance.version, to: VERSION, datapath: runtime.datapath, pauseMs };
      noteRestart(api, answer, inheritance.askedAt);
      settleInheritance(inheritance, answer);
    }
    log.info({ kind: 'stopping' }, `Stopping on ${await stopSignal}.`);
  } finally {
    notifier.stopping();
    restarter.cancel();
    runtime.stop();
    await api.close();
    await configManager.close();
  }
}

function apiSource(configManager: ConfigManager): ApiSource {
  const { runtime } = configManager;
  const { bridge, now } = runtime;
  return {
    configManager,
    metrics: {
      version: VERSION,
      runtime,
      health: () => configManager.health(),
      certificateExpiry: () => configManager.certificate?.validTo,
    },
    act: (action) => runtime.act(action),
    ready: () => runtime.running,
    changedAt: () => bridge.changedAt,
    tables: readersOf({ bridge, events: () => runtime.events.rows, changes: () => configManager.changes() }, now),
  };
}
