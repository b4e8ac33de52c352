import type { Command } from 'commander';
import { quote } from '../bridge/config/faults.ts';
import { readInteger } from '../bridge/config/fields.ts';
import { ConflictError, UsageError } from '../bridge/errors.ts';
import { customerPortOf } from '../daemon/config/flags.ts';
import { serviceName, vidInName, type ServiceId } from '../forwarding/edge/service-id.ts';
import { change, wholeNumber, withChangeOptions, type ChangeOptions } from './client.ts';
import { collect } from './values.ts';

interface ServiceOptions extends ChangeOptions {
  readonly port?: readonly string[];
  readonly vid?: number;
  readonly transmit?: boolean;
  readonly receive?: boolean;
  readonly replication?: string;
  readonly macLimit?: number;
  readonly leafIsid?: number;
  readonly isolateRoots?: boolean;
  readonly peer?: string;
  readonly path?: string;
  readonly protectionVid?: number;
  readonly protectionPath?: string;
  readonly leaf?: boolean;
  readonly group?: readonly string[];
  readonly tcn?: string;
  readonly snoopBit?: string;
  readonly floodLimit?: number;
  readonly loopGuard?: string;
  readonly hostInterface?: string;
}

function movable(typed: string): number {
  if (vidInName(typed) === undefined) return wholeNumber(typed);
  throw new UsageError(
    `${typed} cannot move: a service on an spbv or Fastpath VLAN has no I-SID, and is the VLAN itself. ` +
      'Remove it, and add one on the other VLAN.',
  );
}

export function register(program: Command): void {
  const service = program.command('service').description("change a running bridge's services");
  withService(service.command('add'))
    .description('add a service, or add customer ports to one')
    .option('--vid <vid>', 'the B-VID (default: the first VLAN that fits)', wholeNumber)
    .option('--peer <b-mac>', 'the far end, for a point-to-point service on a static VLAN')
    .option('--path <bridges>', 'in place of --peer and rows: the bridges from one end to the other, as a,b,c')
    .option('--protection-path <bridges>', 'the path to take while that one is broken')
    .option('--protection-vid <vid>', 'the static VLAN of the protection path', wholeNumber)
    .option('--no-transmit', 'flood nothing')
    .option('--no-receive', 'receive no floods')
    .option('--replication <kind>', 'tandem, or head-end to send each receiver its own copy of a flood')
    .option('--mac-limit <count>', 'the most customer MACs that it may hold', wholeNumber)
    .option('--leaf-isid <isid>', "make it an E-Tree, with this I-SID for its leaves' frames", wholeNumber)
    .option('--isolate-roots', "keep the E-Tree's roots apart too")
    .option('--leaf', 'the given ports are leaves of the E-Tree')
    .option('--tcn <mode>', "which of a customer's topology changes flush it: snoop, always or never")
    .option('--snoop-bit <mode>', 'what the given ports do with the Snoop bit: pass, mark or single-homed')
    .option('--flood-limit <frames>', 'the most floods a second that each given port takes', wholeNumber)
    .option('--loop-guard <mode>', "what to do about a customer's loop: block, report or off")
    .option('--host-interface <name>', "make this interface, by which the bridge's own host is a member")
    .option('--group <mac>', 'on an SPBV VLAN: a group address to send to and receive; may be repeated', collect)
    .action(add);
  withChangeOptions(service.command('move'))
    .description('move a service to another B-VID with no loss; give every member the same command')
    .argument('<isid>', 'the service', movable)
    .requiredOption('--vid <vid>', 'the new B-VID', wholeNumber)
    .action((isid: number, options: ServiceOptions) =>
      change(options, `/api/v1/services/${isid}`, { method: 'PATCH', body: { vid: options.vid } }),
    );
  withService(service.command('remove')).description('remove a service, or only the given ports of it').action(remove);
}

function withService(command: Command): Command {
  return withChangeOptions(command)
    .argument(
      '<service[:ports]>',
      'as 1000, 1000:eth3, or 1000:eth3,eth4.20 where 20 is a C-VLAN; also eth4.10-20, eth4.untagged, eth4.s100.20, ' +
        "or a pattern such as 'tap*'. " +
        'A service with no I-SID is named by its VLAN, as vid200',
    )
    .option('--port <port>', 'another way to give a customer port; may be repeated', collect);
}

function parse(
  typed: string,
  { port = [] }: ServiceOptions,
): { id: ServiceId; ports: ReturnType<typeof customerPortOf>[] } {
  const [, name = '', ports] = /^([^:]+)(?::(.+))?$/.exec(typed) ?? [];
  const id = { isid: readInteger(name, 0, Infinity), vid: vidInName(name) };
  if ((id.isid ?? id.vid) === undefined) {
    throw new UsageError(
      `${quote(typed)} is not a service. Write 1000, or 1000:eth3. With no I-SID, write vid200:eth3.`,
    );
  }
  const lists = ports === undefined ? port : [ports, ...port];
  return { id, ports: lists.flatMap((list) => list.split(',')).map(customerPortOf) };
}

async function add(typed: string, options: ServiceOptions): Promise<void> {
  const { vid, peer, transmit, receive, replication, macLimit, leafIsid, isolateRoots, leaf, tcn, snoopBit } = options;
  const { id, ports: selectors } = parse(typed, options);
  if (id.vid !== undefined && vid !== undefined)
    throw new UsageError(`${serviceName(id)} names its VLAN. Leave out --vid.`);
  const ports = selectors.map((selector) => ({
    ...selector,
    leaf,
    'snoop-bit': snoopBit,
    'flood-limit': options.floodLimit,
  }));
  const ofPorts = Object.entries({ leaf, 'snoop-bit': snoopBit, 'flood-limit': options.floodLimit }).find(
    ([, value]) => value !== undefined,
  );
  if (ofPorts && ports.length === 0)
    throw new UsageError(
      `--${ofPorts[0]} is for the ports that are given, and none is. Write ${serviceName(id)}:PORT.`,
    );
  const etree =
    (leafIsid ?? isolateRoots) === undefined ? undefined : { 'leaf-isid': leafIsid, 'isolate-roots': isolateRoots };
  const { protectionVid, protectionPath } = options;
  const protection =
    (protectionVid ?? protectionPath) === undefined
      ? undefined
      : { vid: protectionVid, path: protectionPath?.split(',') };
  const keys = {
    vid,
    peer,
    path: options.path?.split(','),
    protection,
    replication,
    'mac-limit': macLimit,
    tcn,
    'loop-guard': options.loopGuard,
    'host-interface': options.hostInterface,
    etree,
    groups: options.group,
  };
  try {
    const body = { isid: id.isid, transmit, receive, ...keys, vid: id.vid ?? vid, ports };
    await change(options, '/api/v1/services', { method: 'POST', body });
  } catch (error) {
    const onlyPorts = ports.length > 0 && transmit && receive && Object.values(keys).every((key) => key === undefined);
    if (!(error instanceof ConflictError && onlyPorts)) throw error;
    await change(options, `/api/v1/services/${serviceName(id)}/ports`, { method: 'POST', body: { ports } });
  }
}

async function remove(typed: string, options: ServiceOptions): Promise<void> {
  const { id, ports } = parse(typed, options);
  const route = `/api/v1/services/${serviceName(id)}`;
  if (ports.length === 0) await change(options, route, { method: 'DELETE' });
  for (const { interface: name, ...query } of ports) {
    await change(options, `${route}/ports/${encodeURIComponent(name)}`, { method: 'DELETE', query });
  }
}
