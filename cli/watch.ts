/** Keeps showing what a question to the bridge gives, until Ctrl-C or until nobody reads. */
import { once } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import { formatDuration } from '../bridge/config/fields.ts';
import { printable } from '../codec/text.ts';
import type { Duration } from '../forwarding/time.ts';

export interface Watch {
  /** Of the screen. */
  readonly title: string;
  readonly interval: Duration;
  /** Each answer is one line, which is never redrawn. */
  readonly json: boolean;
}

export interface Answer {
  readonly text: string;
  /** Tells an age, so a change in it alone is no news. */
  readonly footnote?: string;
}

export const wholeText = ({ text, footnote }: Answer): string =>
  footnote === undefined ? text : `${text}\n${footnote}`;

interface Display {
  show(answer: Answer): void;
  fail(message: string): void;
}

const [HOME, CLEAR_LINE, CLEAR_BELOW, NO_WRAP, WRAP] = ['H', 'K', 'J', '?7l', '?7h'].map((code) => `\x1b[${code}`);

/** The first answer must come, so that a mistake ends the command. Later the bridge may be away for any time. */
export async function watch(ask: () => Promise<Answer>, options: Watch): Promise<void> {
  const { stdout } = process;
  process.once('SIGINT', () => process.exit(0));
  const redraws = stdout.isTTY && !options.json && process.env.TERM !== 'dumb';
  const isAbandoned = stdout.isTTY ? undefined : await hangupCheck();
  const first = await ask();
  const display = redraws ? screen(options) : changesOnly(options.json ? '' : '\n');
  display.show(first);
  for (;;) {
    if (stdout.writableNeedDrain) await once(stdout, 'drain');
    await sleep(options.interval);
    if (isAbandoned?.(stdout.fd)) return;
    await ask().then(display.show, (error: Error) => display.fail(`spbd: ${printable(error.message)}`));
  }
}

/** Away from Linux, a closed pipe is noticed at the next change. */
const hangupCheck = (): Promise<((fd: number) => boolean) | undefined> =>
  import('../daemon/linux/hangup.ts').then(
    ({ isHungUp }) => isHungUp,
    () => undefined,
  );

function screen({ title, interval }: Watch): Display {
  const { stdout } = process;
  const draw = (text: string, wraps: boolean): void => {
    const heading = `${title}, every ${formatDuration(interval)}  ${new Date().toTimeString().slice(0, 8)}`;
    const lines = [heading, '', ...text.split('\n')];
    // The cursor needs a line, or the screen would scroll.
    const room = Math.max(4, (stdout.rows || Infinity) - 1);
    if (lines.length > room) lines.splice(room - 1, Infinity, `(${lines.length - room + 1} more lines)`);
    const picture = lines.map((line) => `${CLEAR_LINE}${line}\n`).join('');
    stdout.write(wraps ? `${HOME}${CLEAR_BELOW}${picture}` : `${HOME}${NO_WRAP}${picture}${WRAP}${CLEAR_BELOW}`);
  };
  return { show: (answer) => draw(wholeText(answer), false), fail: (message) => draw(message, true) };
}

function changesOnly(gap: string): Display {
  let shown: string | undefined;
  let failure: string | undefined;
  return {
    show(answer) {
      if (failure !== undefined) console.error('spbd: the bridge answers again.');
      if (answer.text !== shown) console.log((shown === undefined ? '' : gap) + wholeText(answer));
      [shown, failure] = [answer.text, undefined];
    },
    fail(message) {
      if (message !== failure) console.error(message);
      failure = message;
    },
  };
}
