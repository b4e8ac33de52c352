import { spb } from '../../protocols/spb/index.ts';
import { Notifier } from '../linux/notify.ts';
import type { Log } from './log.ts';
import type { ConfigManager } from './config-manager.ts';

/** Keeps systemd informed of reloads and of the bridge's state. The caller says when it is ready and stopping. */
export function notifierFor(configManager: ConfigManager, log: Log): Notifier {
  const status = (): string => {
    const { config, protocols, joinedPorts } = configManager.runtime.bridge;
    const { role } = protocols.of(spb);
    const adjacencies = `${joinedPorts.length} of ${config.ports.length}`;
    return `Role: ${role.name}, adjacencies: ${adjacencies}, services: ${config.services.length}`;
  };
  const notifier = new Notifier(status, (message) => log.warn({ kind: 'notify-failed' }, message));
  configManager.onReloading(() => notifier.reloading());
  configManager.onReload(() => notifier.reloaded());
  return notifier;
}
