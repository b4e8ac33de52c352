import { type Command, Option } from 'commander';
import { LOG_LEVELS } from '../daemon/runtime/log.ts';
import type { RunOptions } from './run-bridge.ts';
import { collect } from './values.ts';

export function register(program: Command): void {
  program
    .command('run')
    .description('run a bridge in the foreground')
    .addOption(new Option('-c, --config <file>', 'the configuration file').conflicts(['port', 'service']))
    .option('--port <interface>', 'a backbone port; may be repeated', collect)
    .option('--service <isid:ports>', 'a service, as 1000:eth3 or 1000:eth3,eth4.20; may be repeated', collect)
    .option('--name <name>', "the bridge's name (default: the host name)")
    .option('--state-dir <directory>', 'for the state and the API socket (default: /var/lib/spbd)')
    .option('--discard-changes', 'forget the changes that were made through the API')
    .addOption(new Option('--log-level <level>', 'the least that is logged').choices(LOG_LEVELS).default('info'))
    .addOption(new Option('--trial-after <bridge>', 'only say whether it could take over').hideHelp())
    .addHelpText(
      'after',
      '\n--name and --state-dir take precedence over the file. Logs go to stderr: JSON lines, or text on a terminal.\n' +
        '\nExamples:\n  spbd run --config /etc/spbd/spbd.yaml\n  spbd run --port eth1 --port eth2 --service 1000:eth3',
    )
    .action(run);
}

async function run(options: RunOptions): Promise<void> {
  const { runBridge, runTrial } = await import('./run-bridge.ts');
  await (options.trialAfter === undefined ? runBridge(options) : runTrial(options, options.trialAfter));
}
