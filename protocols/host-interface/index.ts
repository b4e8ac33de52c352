/** The bridge's own host as a member of a service. Here its interface is one more customer port; the daemon makes it. */
import type { BridgeConfig, ServiceConfig } from '../../bridge/config/types.ts';
import type { Core } from '../../bridge/core.ts';
import { each, gauge } from '../../bridge/metrics.ts';
import type { Protocol, ProtocolModule } from '../../bridge/protocol.ts';
import type { Port } from '../../forwarding/port.ts';
import { onceEach } from '../../forwarding/unchanged.ts';
import { hostInterfaceKeys, hostInterfacesOf } from './config.ts';

class HostInterfaces implements Protocol {
  ports: readonly Port[] = [];

  constructor(readonly core: Core) {}

  withAttachments(config: BridgeConfig): BridgeConfig {
    if (hostInterfacesOf(config).length === 0) return config;
    return { ...config, services: config.services.map(this.withHostPort) };
  }

  prepare(): void {
    for (const port of this.ports) port.ofHost = false;
    this.ports = hostInterfacesOf(this.core.config).map((name) => this.core.ports.get(name)!);
    for (const port of this.ports) port.ofHost = true;
  }

  traceNotes({ name, ofHost }: Port): string[] {
    return ofHost ? [`${name} is the host-interface by which this bridge's own host sends`] : [];
  }

  /** A service may list the interface among its ports, to give it keys. */
  private readonly withHostPort = onceEach((service: ServiceConfig): ServiceConfig => {
    const { hostInterface: name, ports, vid } = service;
    if (name === undefined || ports.some((port) => port.interface === name)) return service;
    const plain = this.core.peers.serviceFrom({ vid, ports: [{ interface: name }] }, []);
    return { ...service, ports: [...ports, ...plain.ports] };
  });
}

// prettier-ignore
const perInterface = each('port', ({ ports }: HostInterfaces) => ports, (port) => port.name);

export const hostInterfaces: ProtocolModule<HostInterfaces> = {
  name: 'host interfaces',
  config: hostInterfaceKeys,
  // prettier-ignore
  metrics: [gauge('host_interface_up', "1 if a service's host-interface has been made, and is up.", perInterface(({ up }) => up))],
  create: (core) => new HostInterfaces(core),
};
