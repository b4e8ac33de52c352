import { spb } from '../../protocols/spb/index.ts';
import { Notifier } from '../linux/notify.ts';
import type { Log } from './log.ts';
import type { Operator } from './operator.ts';

/** Keeps systemd informed of reloads and of the bridge's state. The caller says when it is ready and stopping. */
export function notifierFor(operator: Operator, log: Log): Notifier {
  const status = (): string => {
    const { config, protocols } = operator.runtime.bridge;
    const { isis, role } = protocols.of(spb);
    const adjacencies = `${isis.update.flooders.size} of ${config.ports.length}`;
    return `Role: ${role.name}, adjacencies: ${adjacencies}, services: ${config.services.length}`;
  };
  const notifier = new Notifier(status, (message) => log.warn({ kind: 'notify-failed' }, message));
  operator.onReloading(() => notifier.reloading());
  operator.onReload(() => notifier.reloaded());
  return notifier;
}
