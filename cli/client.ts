import { InvalidArgumentError, Option, type Command } from 'commander';
import type { Differences } from '../api/changes.ts';
import { UsageError } from '../bridge/errors.ts';
import { formatJson } from '../bridge/tables/format.ts';
import { printable } from '../codec/text.ts';
import { DEFAULT_STATE_DIR, requestJson, type Call, type Target } from '../daemon/client.ts';
import { readAuthorities } from '../daemon/config/pem.ts';
import { readToken } from '../daemon/config/token-file.ts';
import { inTypedWords } from './typed-words.ts';
import { warn } from './warn.ts';

export interface TargetOptions {
  readonly stateDir?: string;
  readonly url?: string;
  readonly tokenFile?: string;
  readonly caFile?: string;
}

/** Adds the options by which a verb finds a running bridge. */
export function withTargetOptions(command: Command): Command {
  return command
    .option('--state-dir <dir>', `the bridge's state directory (default: $SPBD_STATE_DIR, or ${DEFAULT_STATE_DIR})`)
    .addOption(
      new Option('--url <url>', "the bridge's http:// or https:// address, in place of its socket").conflicts(
        'stateDir',
      ),
    )
    .option('--token-file <file>', "with --url: a file that holds the API's token (default: $SPBD_TOKEN_FILE)")
    .option('--ca-file <file>', 'with an https --url: the certificates to trust, as PEM (default: $SPBD_CA_FILE)');
}

export function targetOf({ stateDir, url, caFile, tokenFile = process.env.SPBD_TOKEN_FILE }: TargetOptions): Target {
  if (url === undefined) return { stateDir: stateDir ?? (process.env.SPBD_STATE_DIR || DEFAULT_STATE_DIR) };
  const token = tokenFile ? readToken(tokenFile) : undefined;
  // Whoever names an authority expects TLS, and must not have the token sent without it.
  const address = caFile !== undefined && !url.includes('://') ? `https://${url}` : url;
  if (!/^https:/i.test(address)) {
    if (caFile !== undefined) throw new UsageError('--ca-file goes with a URL that begins with https://.');
    return { url, token };
  }
  const authorities = caFile ?? (process.env.SPBD_CA_FILE || undefined);
  return { url: address, token, ca: authorities === undefined ? undefined : readAuthorities(authorities) };
}

export interface ChangeOptions extends TargetOptions {
  readonly json?: boolean;
  readonly dryRun?: boolean;
}

export function withChangeOptions(command: Command): Command {
  return withTargetOptions(command)
    .option('--dry-run', 'print what it would change and take down, and change nothing')
    .option('--json', 'print what the REST API returns');
}

/** An older bridge tells of no outages. */
const linesOf = ({ differences, outages = [] }: Differences): string[] => [
  ...differences,
  ...outages.map(({ message }) => `! ${message}`),
];

/** Asks for a change, and prints what it altered. The answer waits for the disk, so it is given more time. */
export async function change(options: ChangeOptions, route: string, call: Call): Promise<void> {
  const path = options.dryRun ? route.replace('/api/v1/', '/api/v1/dry-run/') : route;
  const answer = await requestJson<Differences>(targetOf(options), path, { timeout: 60_000, ...call }).catch(
    (error: unknown) => {
      if (error instanceof UsageError) error.message = inTypedWords(error.message, options, call.body);
      throw error;
    },
  );
  console.log(options.json ? formatJson(answer) : linesOf(answer).map(printable).join('\n') || 'No change.');
  for (const warning of answer.warnings ?? []) warn(warning);
}

/** For commander. The bridge checks the range. */
export function wholeNumber(typed: string): number {
  if (/^(\d{1,15}|0x[0-9a-f]{1,12})$/i.test(typed)) return Number(typed);
  throw new InvalidArgumentError('Give a whole number.');
}
