/** What the man page and the command reference both say, beside what the commands' definitions give. */

export const ABBREVIATIONS =
  'A command, a subcommand or a table may be cut short while it stays unambiguous: `spbd sh nei` is ' +
  '`spbd show neighbors`. A whole name always wins. Options and values are never abbreviated. ' +
  'Scripts should spell every word out, because a later version may add a name that begins the same way.';

export const HELP = 'Every command takes `-h` or `--help`.';

export const EXIT_STATUS = [
  ['0', 'Done.'],
  ['1', 'Failed.'],
  ['2', 'Wrong usage or configuration.'],
];

export const OTHER_STATUS = '`spbd lab exec` ends with the status of the command that it ran.';

export const ENVIRONMENT = [
  ['SPBD_STATE_DIR', 'Where commands look for a running bridge, unless `--state-dir` or `--url` is given.'],
  ['SPBD_TOKEN_FILE', "The file with the API's token, unless `--token-file` is given."],
  ['SPBD_CA_FILE', 'The certificates to trust for an https URL, unless `--ca-file` is given.'],
  ['SPBD_LAB_DIR', 'Where labs keep their files.'],
  ['SPBD_TOOL_PATH', 'Where a lab looks for programs, in place of `PATH`.'],
  ['SPBD_DEBUG', 'If it is set, an error is followed by its stack trace.'],
  ['NOTIFY_SOCKET', 'Set by systemd. `spbd run` reports there when it is ready.'],
  ['JOURNAL_STREAM', 'Set by systemd. `spbd run` then writes its log in the form that the journal takes.'],
];

export const FILES = [
  ['/etc/spbd/spbd.yaml', 'The configuration that the systemd unit gives to `spbd run`.'],
  ['/var/lib/spbd/state.db', 'What a bridge keeps from one run to the next, with the changes made through the API.'],
  ['/var/lib/spbd/api.sock', 'The socket of the REST API, by which commands reach the bridge.'],
  ['/run/spbd-lab', 'A directory for each deployed lab. Without root it is `/tmp/spbd-lab-UID`.'],
];

/** A description in `--help` is a phrase in lower case. */
export const sentence = (phrase) => `${phrase[0].toUpperCase()}${phrase.slice(1)}${phrase.endsWith('.') ? '' : '.'}`;
