/** `spbd lab inspect`: a lab's nodes and links as they are now. */
import { formatJson, formatTable } from '../../bridge/tables/format.ts';
import { printable } from '../../codec/text.ts';
import { endpointText } from '../../lab/ends.ts';
import { impairmentText } from '../../lab/impairment.ts';
import { survey } from '../../lab/netns/convergence.ts';
import type { Lab } from '../../lab/netns/lab.ts';

export async function inspect(lab: Lab, json: boolean): Promise<void> {
  const live = await lab.liveLinks();
  const { summaries, obstacles } = await survey(lab, live);
  const nodes = lab.record.nodes.map(({ name, kind, namespace, systemId, ipv4, ipv6, gateway = [] }) => {
    const daemon = kind === 'bridge' ? lab.daemon(name) : undefined;
    const pid = daemon?.pid ?? null;
    return {
      name,
      kind,
      state: daemon ? (pid === null ? 'stopped' : 'running') : null,
      pid,
      systemId: systemId ?? null,
      neighbors: summaries.get(name)?.neighbors ?? null,
      addresses: [ipv4, ipv6].filter((address) => address !== undefined),
      gateways: gateway,
      namespace,
      stateDir: daemon ? lab.stateDir(name) : null,
      config: daemon ? lab.configFile(name) : null,
      log: daemon?.logFile ?? null,
    };
  });
  const conditions = [...lab.wires.conditions()];
  const links = conditions.map(([link, { silent, delay, jitter, loss, rate }]) => ({
    endpoints: link.ends.map(endpointText),
    mtu: link.mtu,
    state: live.includes(link) ? 'up' : 'down',
    silent,
    delayMs: delay,
    jitterMs: jitter,
    loss,
    bitsPerSecond: rate || null,
  }));
  const impairments = new Map(links.map((link, index) => [link, impairmentText(conditions[index][1])]));
  const converged = obstacles.length === 0 && (summaries.size > 0 || lab.bridges.length === 0);
  if (json) {
    const { name, rootless } = lab.record;
    return console.log(formatJson({ name, rootless, directory: lab.directory, converged, obstacles, nodes, links }));
  }

  console.log(`Lab ${lab.name} has ${converged ? '' : 'not '}converged. Its files are in ${lab.directory}.`);
  for (const obstacle of obstacles) console.log(`  ${printable(obstacle)}`);
  const nodeTable = formatTable(nodes, {
    node: (node) => node.name,
    kind: (node) => node.kind,
    state: (node) => node.state,
    pid: (node) => node.pid,
    neighbors: (node) => node.neighbors,
    address: (node) => node.systemId ?? node.addresses,
  });
  const linkTable = formatTable(links, {
    from: (link) => link.endpoints[0],
    to: (link) => link.endpoints[1],
    mtu: (link) => link.mtu,
    state: (link) => (link.silent && link.state === 'up' ? 'silent' : link.state),
    ...([...impairments.values()].some(Boolean) && { impairment: (link) => impairments.get(link) || null }),
  });
  console.log(`\n${nodeTable}\n\n${linkTable}`);
}
