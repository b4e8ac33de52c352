import type { Command } from 'commander';
import { isRecord } from '../bridge/config/faults.ts';
import { printable } from '../codec/text.ts';
import { readDocument } from '../daemon/config/document.ts';
import { parseConfig } from '../daemon/config/load.ts';
import { parseTopology, type Topology } from '../lab/topology.ts';
import { warningsOf } from '../lab/warnings.ts';

/** The last three belong under `topology`; a file with them at the top is best told so in a topology's terms. */
const TOPOLOGY_KEYS = ['topology', 'nodes', 'links', 'defaults'];

export function register(program: Command): void {
  program
    .command('check')
    .description('validate a configuration or a topology')
    .argument('<file>', 'YAML or JSON')
    .action((file: string) => console.log(printable(`${file} is a valid ${check(file)}.`)));
}

function check(file: string): string {
  const document = readDocument(file);
  if (isRecord(document) && Object.keys(document).some((key) => TOPOLOGY_KEYS.includes(key.toLowerCase()))) {
    const topology = parseTopology(document, file);
    const { bridges, hosts, links } = topology;
    printWarnings(topology);
    return `topology: ${count(bridges, 'bridge')}, ${count(hosts, 'host')}, ${count(links, 'link')}`;
  }
  const { ports, vlans, services } = parseConfig(document, file);
  return `configuration: ${count(ports, 'backbone port')}, ${count(vlans, 'VLAN')}, ${count(services, 'service')}`;
}

export function printWarnings(topology: Topology): void {
  for (const warning of warningsOf(topology)) {
    console.error(`spbd: warning: ${printable(warning)}`);
  }
}

function count(things: readonly unknown[], noun: string): string {
  return `${things.length} ${noun}${things.length === 1 ? '' : 's'}`;
}
