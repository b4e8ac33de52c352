import { isIPv4, isIPv6, SocketAddress } from 'node:net';
import { readInteger, scalar } from '../../bridge/config/fields.ts';
import { printed } from '../../bridge/config/file-form.ts';

export interface Endpoint {
  /** An IP address. A name could resolve to something other than what the operator checked. */
  readonly host: string;
  readonly port: number;
}

export const formatEndpoint = ({ host, port }: Endpoint): string => `${isIPv6(host) ? `[${host}]` : host}:${port}`;

/** A lone port, like localhost, means 127.0.0.1. */
const address = scalar<Endpoint>('an IP address and a port, such as 127.0.0.1:9329 or "[::1]:9329"', (typed) => {
  const [, v6, v4 = 'localhost', digits = ''] = /^(?:(?:\[(.+)\]|([^:]+)):)?(\d+)$/.exec(typed) ?? [];
  const host = v6 ?? (v4 === 'localhost' ? '127.0.0.1' : v4);
  const port = readInteger(digits, 1, 0xffff);
  return port !== undefined && (v6 ? isIPv6(host) : isIPv4(host)) ? { host, port } : undefined;
});

export const endpoint = printed(address, formatEndpoint);

/** Equal for two spellings of one address. */
export function meaningOfEndpoint({ host, port }: Endpoint): unknown {
  const [address, zone] = host.split('%');
  return [isIPv6(address) ? new SocketAddress({ address, family: 'ipv6' }).address : address, zone, port];
}
