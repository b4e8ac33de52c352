/** Wires one bridge to Linux, the store and the API. */
import { diagnosisRoutes } from '../api/diagnosis.ts';
import { serveOnSocket } from '../api/socket.ts';
import type { ApiSource } from '../api/source.ts';
import { serveOnTcp } from '../api/tcp.ts';
import { Token } from '../api/token.ts';
import type { Bridge } from '../bridge/bridge.ts';
import type { Config } from '../bridge/config/types.ts';
import { fdbRows, macRows, serviceRows } from '../bridge/tables/long.ts';
import * as tables from '../bridge/tables/tables.ts';
import { describeConfig } from '../daemon/config/describe.ts';
import { configFromFlags, type ConfigFlags } from '../daemon/config/flags.ts';
import { loadConfig } from '../daemon/config/load.ts';
import { readToken } from '../daemon/config/token-file.ts';
import { requirePacketSockets } from '../daemon/linux/packet-socket.ts';
import { claimStateDir } from '../daemon/linux/state-dir.ts';
import { Diagnosis } from '../daemon/runtime/diagnosis.ts';
import { createLog, type LogLevel } from '../daemon/runtime/log.ts';
import { Operator } from '../daemon/runtime/operator.ts';
import { notifierFor } from '../daemon/runtime/supervisor.ts';
import { hostPathRows, lockRows } from '../protocols/fastpath/tables/host-paths.ts';
import { paths, topology, tree } from '../protocols/spb/tables/topology.ts';
import { VERSION } from './version.ts';

export interface RunOptions extends ConfigFlags {
  readonly config?: string;
  readonly discardChanges?: boolean;
  readonly logLevel: LogLevel;
}

function chooseConfig(options: RunOptions): Config {
  if (options.config === undefined) return configFromFlags(options);
  const file = loadConfig(options.config);
  const { name = file.name, stateDir = file.stateDir } = options;
  // A token that cannot be read is a fault of the file, and so stops a reload before anything has changed.
  if (file.api.tokenFile !== undefined) readToken(file.api.tokenFile);
  // The flags are checked as they would be with no file.
  const flags = configFromFlags({ name, stateDir, service: ['1000'] });
  return { ...file, name: flags.name, stateDir: flags.stateDir };
}

/** Runs until SIGTERM or SIGINT. */
export async function runBridge(options: RunOptions): Promise<void> {
  const config = chooseConfig(options);
  const stopSignal = new Promise<NodeJS.Signals>((stop) => process.once('SIGTERM', stop).once('SIGINT', stop));
  const token = new Token(config.api.tokenFile);
  requirePacketSockets();
  claimStateDir(config.stateDir);
  const log = createLog(options.logLevel, config.name);
  const opening = Operator.open(config, () => chooseConfig(options), log, options);
  process.on('SIGHUP', () => void opening.then((operator) => operator.reloadSoon()).catch(() => {}));
  const operator = await opening;
  const { runtime } = operator;
  operator.onReload(() => {
    if (!operator.health().reloadFailing) token.load(runtime.bridge.config.api.tokenFile);
  });
  // The kernel verifies its program on another thread, while this one loads the API. A failure is awaited below.
  const choosing = runtime.chooseDatapath();
  choosing.catch(() => {});
  const { createApi } = await import('../api/server.ts');
  const api = createApi(apiSource(operator), token);
  const notifier = notifierFor(operator, log);
  api.register(diagnosisRoutes, { diagnosis: new Diagnosis(runtime) });
  try {
    await api.ready();
    await choosing;
    await serveOnSocket(api, config.stateDir);
    if (config.api.listen) await serveOnTcp(api, config.api.listen);
    runtime.start();
    notifier.ready();
    log.info({ kind: 'stopping' }, `Stopping on ${await stopSignal}.`);
  } finally {
    notifier.stopping();
    runtime.stop();
    await api.close();
    await operator.close();
  }
}

function apiSource(operator: Operator): ApiSource {
  const { runtime } = operator;
  const { bridge, now } = runtime;
  const counted = (): Bridge => {
    runtime.collectCounters();
    return bridge;
  };
  return {
    operator,
    metrics: { version: VERSION, runtime, health: () => operator.health() },
    ready: () => runtime.running,
    changedAt: () => bridge.changedAt,
    topology: () => topology(bridge),
    paths: (query) => paths(bridge, query),
    tree: (query) => tree(bridge, query),
    summary: () => tables.summary(bridge, now(), runtime.datapath, operator.problems()),
    ports: () => tables.ports(counted()),
    neighbors: () => tables.neighbors(bridge, now()),
    database: () => tables.database(bridge, now()),
    nodes: () => tables.nodes(bridge),
    adoptions: () => tables.adoptions(bridge),
    moves: () => tables.moves(bridge, now()),
    tcn: () => tables.tcn(bridge, now()),
    order: () => tables.order(bridge),
    turns: () => tables.turns(bridge),
    locks: () => lockRows(bridge, now()),
    'host-paths': () => hostPathRows(bridge, now()),
    trees: () => tables.trees(bridge, now()),
    repairs: () => tables.repairs(bridge),
    services: () => serviceRows(bridge),
    fdb: () => fdbRows(bridge),
    macs: () => macRows(bridge, now()),
    drops: () => tables.drops(counted()),
    events: () => runtime.events.rows,
    changes: () => operator.changes(),
    config: () => describeConfig(bridge.config),
  };
}
