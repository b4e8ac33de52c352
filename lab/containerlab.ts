/** A topology as containerlab takes it: one container for each node, and one configuration for each bridge. */
import { existsSync, readFileSync } from 'node:fs';
import { basename } from 'node:path';
import { stringify } from 'yaml';
import { UsageError } from '../bridge/errors.ts';
import { endpointText, linkText } from './ends.ts';
import { impairmentText, isImpaired } from './impairment.ts';
import { defaultRoute, joinPorts, mtuOf } from './netns/deploy.ts';
import { runnableKeys } from './runnable.ts';
import type { Topology, TopologyHost, TopologySwitch } from './topology.ts';

/** A bridge's own IPv6 stack would send on every port. containerlab turns IPv6 on, whatever `sysctls` says. */
const SILENCE_IPV6 = "sh -c 'echo 1 > /proc/sys/net/ipv6/conf/all/disable_ipv6'";

/** containerlab reads YAML 1.1, in which a node called `no` and some MAC addresses are not text unless quoted. */
const toYaml = (value: unknown): string => stringify(value, { compat: 'yaml-1.1', aliasDuplicateObjects: false });

/** Ends the name of each file that holds a secret. */
export const KEY_SUFFIX = '.key';

export const containerlabFile = ({ name }: Topology): string => `${name}.clab.yml`;

/** The files' contents, by their paths in the lab's directory. */
export function toContainerlab(topology: Topology, image: string): Map<string, string | Buffer> {
  const { name, bridges, hosts, switches = [], links } = topology;
  // containerlab expands variables in the file, and splits commands as a shell would.
  const odd = links.flatMap((link) => link.ends).find(({ port }) => !/^[\w.-]+$/.test(port));
  if (odd) throw new UsageError(`containerlab cannot take the port name ${odd.port} on ${odd.node}. Rename it.`);
  const reserved = [...bridges, ...hosts, ...switches].find((node) =>
    ['host', 'mgmt-net', 'macvlan'].includes(node.name),
  );
  if (reserved) throw new UsageError(`containerlab keeps the node name ${reserved.name} for itself. Rename the node.`);

  // With no management network, eth0 is free, and hosts can reach each other only through the fabric.
  const common = { kind: 'linux', image, 'network-mode': 'none' };
  const nodes = Object.fromEntries([
    // The directory is mounted, because an editor that replaces the file would part it from a mount of its own.
    ...bridges.map((node) => [
      node.name,
      { ...common, binds: [`nodes/${node.name}:/etc/spbd:ro`], exec: [SILENCE_IPV6] },
    ]),
    ...hosts.map((host) => [host.name, { ...common, ...hostKeys(host, topology) }]),
    ...switches.map((each) => [each.name, { ...common, ...switchKeys(each, topology) }]),
  ]);
  const cables = links.map((link) => ({
    endpoints: link.ends.map(endpointText),
    mtu: mtuOf(link, topology),
  }));
  const files = new Map<string, string | Buffer>([
    [containerlabFile(topology), toYaml({ name, topology: { nodes, links: cables } })],
  ]);
  for (const bridge of bridges) {
    // A container sees only its own directory.
    const copy = (path: string, name: string): string => {
      files.set(`nodes/${bridge.name}/${name}`, readFileSync(path));
      return name;
    };
    const { ectModules, authentication, api, autoAttach } = bridge.config;
    // A token that is not on this machine may be one that the image holds.
    const tokenFile =
      api.tokenFile && existsSync(api.tokenFile) ? copy(api.tokenFile, `token${KEY_SUFFIX}`) : api.tokenFile;
    const tls = api.tls && {
      certFile: copy(api.tls.certFile, 'cert.pem'),
      keyFile: copy(api.tls.keyFile, `tls${KEY_SUFFIX}`),
    };
    const keys = runnableKeys({
      ...bridge.config,
      api: { ...api, tokenFile, tls },
      ectModules: ectModules.map((path, index) => copy(path, `${index + 1}-${basename(path)}`)),
      autoAttach: autoAttach.map((entry, index) => ({
        ...entry,
        keyFile: entry.keyFile && copy(entry.keyFile, `attach-${index + 1}${KEY_SUFFIX}`),
      })),
      authentication: {
        ...authentication,
        keys: authentication.keys.map((key) => ({ ...key, file: copy(key.file, `${key.id}${KEY_SUFFIX}`) })),
      },
    });
    // The image's health check looks for the bridge in the default state directory.
    files.set(`nodes/${bridge.name}/spbd.yaml`, toYaml({ ...keys, 'state-dir': undefined }));
  }
  return files;
}

/** What a file for containerlab cannot say. */
export function leftOutOfContainerlab({ links }: Topology): string[] {
  return links
    .filter(isImpaired)
    .map(
      (link) =>
        `${linkText(link)} is exported without its ${impairmentText(link)}. Set that on both ends with "containerlab tools netem set".`,
    );
}

/** containerlab runs a command with no shell, after it has expanded the variables in its file. */
const throughShell = (command: string): string =>
  `sh -c '${command.replaceAll("'", `'"'"'`).replaceAll('$', () => '$$')}'`;

/** As in a deployed lab, a host's addresses go on its first link. */
function hostKeys({ name, mac, ipv4, ipv6, gateway = [], exec: own = [] }: TopologyHost, { links }: Topology): object {
  const port = links.flatMap((link) => link.ends).find(({ node }) => node === name)?.port ?? 'lo';
  const exec = [
    mac && `ip link set dev ${port} address ${mac}`,
    ipv4 && `ip address add ${ipv4} dev ${port}`,
    ipv6 && `ip address add ${ipv6} dev ${port} nodad`,
    ...gateway.map((address) => `ip ${defaultRoute(address, port)}`),
    ...own.map(throughShell),
  ].filter((command) => command !== undefined);
  return { entrypoint: 'sleep', cmd: 'infinity', healthcheck: { test: ['NONE'] }, ...(exec.length > 0 && { exec }) };
}

function switchKeys({ name, kind }: TopologySwitch, { links }: Topology): object {
  const ports = links.flatMap(({ ends }) => ends.flatMap(({ node, port }) => (node === name ? port : [])));
  const exec = [SILENCE_IPV6, ...joinPorts(ports, kind).map((command) => `ip ${command}`)];
  return { entrypoint: 'sleep', cmd: 'infinity', healthcheck: { test: ['NONE'] }, exec };
}
