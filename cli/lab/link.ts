/** `spbd lab link`: cuts, silences, impairs or mends a link. */
import { Argument, InvalidArgumentError, Option, type Command } from 'commander';
import { UsageError } from '../../bridge/errors.ts';
import { linkText } from '../../lab/ends.ts';
import { IMPAIRMENT_KEYS, impairmentText, QUANTITIES, type Impairment } from '../../lab/impairment.ts';
import { commandOnLab, openLab, type LabOptions } from './choice.ts';

const ACTIONS = ['up', 'down', 'silence', 'set'] as const;

const EXAMPLES = `
Examples:
  spbd lab link down a:eth1
  spbd lab link silence a b
  spbd lab link set a b --delay 20ms --loss 1%
  spbd lab link set a b --delay none`;

function figure(key: keyof Impairment, value: string, description: string): Option {
  const { read, wanted } = QUANTITIES[key];
  return new Option(`--${key} <${value}>`, `for set: ${description}, or none`).argParser((text) => {
    const found = read(text.trim());
    if (found === undefined) throw new InvalidArgumentError(`Give ${wanted}.`);
    return found;
  });
}

export function register(lab: Command): void {
  commandOnLab(lab, 'link', 'cut, silence or mend a link, or set its delay, jitter, loss and rate')
    .addArgument(
      new Argument(
        '<action>',
        'down takes the carrier; silence loses every frame with the carrier up; up undoes both; set changes the figures given',
      ).choices(ACTIONS),
    )
    .argument('<end>', 'NODE:PORT, or a node')
    .argument('[other-end]', 'the node at the other end')
    .addOption(figure('delay', 'time', 'the delay each way, such as 20ms'))
    .addOption(figure('jitter', 'time', 'how much longer a frame may take, such as 5ms'))
    .addOption(figure('loss', 'percent', 'the frames lost each way, such as 1%'))
    .addOption(figure('rate', 'rate', 'the most that it carries each way, such as 100mbit'))
    .addHelpText('after', EXAMPLES)
    .action(changeLink);
}

async function changeLink(
  action: (typeof ACTIONS)[number],
  end: string,
  otherEnd: string | undefined,
  { lab: name, ...figures }: LabOptions & Partial<Impairment>,
): Promise<void> {
  const given = IMPAIRMENT_KEYS.find((key) => key in figures);
  if (action === 'set' && !given) throw new UsageError('Say what to set, with --delay, --jitter, --loss or --rate.');
  if (action !== 'set' && given) throw new UsageError(`--${given} goes with "link set", not with "link ${action}".`);
  const lab = await openLab(name);
  const link = otherEnd === undefined ? lab.link(end) : lab.link(end, otherEnd);
  if (action === 'up' || action === 'down') {
    await lab.setLink(link, action);
    return console.log(`${linkText(link)} is ${action}.`);
  }
  await lab.wires.change(new Map([[link, action === 'set' ? figures : { silent: true }]]));
  const condition = lab.wires.conditions().get(link)!;
  if (action === 'set') console.log(`${linkText(link)} has ${impairmentText(condition) || 'no impairment'}.`);
  if (condition.silent) console.log(`${linkText(link)} is silent.`);
}
