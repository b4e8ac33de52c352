import type { Command } from 'commander';
import type { TraceRequest, TraceResult } from '../bridge/diagnosis-shapes.ts';
import { formatJson } from '../bridge/tables/format.ts';
import { printable } from '../codec/text.ts';
import { requestJson } from '../daemon/client.ts';
import { targetOf, withTargetOptions, type TargetOptions } from './client.ts';
import { wholeNumber } from './values.ts';

type Options = Omit<TraceRequest, 'port'> & TargetOptions & { readonly json?: boolean };

export function register(program: Command): void {
  withTargetOptions(program.command('trace'))
    .description('explain what the bridge would do with a frame; nothing is sent, learned or counted')
    .argument('<port>', 'where the frame comes in')
    .option('-s, --source <mac>', "the customer's source address (default: one that no host has)")
    .option('-d, --destination <mac>', "the customer's destination address (default: broadcast)")
    .option('--vlan <vlan>', "the customer's VLAN tag (default: none)", wholeNumber(1, 4094))
    .option('--s-vlan <vlan>', 'an S-VLAN tag outside that one (default: none)', wholeNumber(1, 4094))
    .option('--size <bytes>', 'of the customer frame, with no FCS (default: 60)', wholeNumber(18, 65_535))
    .option('-S, --backbone-source <bridge>', 'on a backbone port: the B-SA, as a name or an address')
    .option('-D, --backbone-destination <bridge>', "the B-DA (default: the source's tree for the service)")
    .option('--isid <isid>', 'on a backbone port: the service', wholeNumber(0, 0xffffff))
    .option(
      '--vid <vid>',
      "the B-VID (default: the service's); with no I-SID, a Base VID or an SPVID",
      wholeNumber(1, 4094),
    )
    .option('--hex <bytes>', 'the whole frame, in place of a description')
    .option('--json', 'print the result as JSON')
    .action(async (port: string, { stateDir, url, tokenFile, caFile, json, ...frame }: Options) => {
      const call = { method: 'POST', body: { port, ...frame } } as const;
      const result = await requestJson<TraceResult>(
        targetOf({ stateDir, url, tokenFile, caFile }),
        '/api/v1/trace',
        call,
      );
      console.log(json ? formatJson(result) : lines(result).map(printable).join('\n'));
    });
}

function lines({ port, frame, steps, outcome, sent, drops }: TraceResult): string[] {
  return [
    `In on ${port}: ${frame}`,
    ...steps.map((step) => `  ${step}`),
    ...sent.map((copy) => `Out of ${copy.port}: ${copy.frame}`),
    ...drops.map((drop) => `Dropped at ${drop.port} (${drop.reason}): ${drop.meaning}.`),
    ...(outcome === 'local' ? ['Taken by this bridge.'] : outcome === 'ignored' ? ['Not forwarded.'] : []),
  ];
}
