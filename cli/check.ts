import type { Command } from 'commander';
import { isRecord } from '../bridge/config/faults.ts';
import type { Config } from '../bridge/config/types.ts';
import { ignoredSettings } from '../bridge/config/ignored.ts';
import { counted, printable } from '../codec/text.ts';
import { Certificate } from '../daemon/config/certificate.ts';
import { readDocument } from '../daemon/config/document.ts';
import { parseConfig } from '../daemon/config/load.ts';
import { parseTopology, type Topology } from '../lab/topology.ts';
import { warningsOf } from '../lab/warnings.ts';
import { PROTOCOLS } from '../protocols/index.ts';
import { warn } from './warn.ts';

/** The last three belong under `topology`; a file with them at the top is best told so in a topology's terms. */
const TOPOLOGY_KEYS = ['topology', 'nodes', 'links', 'defaults'];

export function register(program: Command): void {
  program
    .command('check')
    .description('validate a configuration or a topology')
    .argument('<file>', 'YAML or JSON')
    .action(async (file: string) => console.log(printable(`${file} is a valid ${await check(file)}.`)));
}

async function check(file: string): Promise<string> {
  const document = readDocument(file);
  if (isRecord(document) && Object.keys(document).some((key) => TOPOLOGY_KEYS.includes(key.toLowerCase()))) {
    const topology = parseTopology(document, file);
    const { bridges, hosts, links } = topology;
    for (const { name, config } of bridges) checkTls(config, `${name}: `);
    printWarnings(topology);
    return `topology: ${counted(bridges.length, 'bridge')}, ${counted(hosts.length, 'host')}, ${counted(links.length, 'link')}`;
  }
  const config = parseConfig(document, file);
  const { ports, vlans, services } = config;
  checkTls(config);
  for (const warning of await warningsHere(config)) warn(`on this machine: ${warning}`);
  for (const warning of ignoredSettings(PROTOCOLS, config)) warn(`${warning} [setting-ignored]`);
  return `configuration: ${counted(ports.length, 'backbone port')}, ${counted(vlans.length, 'VLAN')}, ${counted(services.length, 'service')}`;
}

function checkTls({ api: { tls, listen } }: Config, prefix = ''): void {
  if (tls === undefined) return;
  const warnings = new Certificate(tls).problems().map(({ code, message }) => `${message} [${code}]`);
  if (listen === undefined) warnings.push('api.tls has no effect without api.listen.');
  for (const warning of warnings) warn(prefix + warning);
}

/** A file can be checked where no bridge could run, and there the interfaces cannot be read. */
const warningsHere = (config: Config): Promise<string[]> =>
  import('../daemon/linux/box-warnings.ts').then(
    ({ boxWarnings }) => boxWarnings(config),
    () => [],
  );

export function printWarnings(topology: Topology): void {
  for (const warning of warningsOf(topology)) warn(warning);
}
