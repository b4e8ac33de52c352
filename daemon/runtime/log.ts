import { fstatSync } from 'node:fs';
import { isatty } from 'node:tty';
import pino from 'pino';
import { printable } from '../../codec/text.ts';

export type Log = pino.Logger;

export const LOG_LEVELS = ['debug', 'info', 'warn', 'error', 'silent'] as const;
export type LogLevel = (typeof LOG_LEVELS)[number];

const STDERR = 2;
/** Lines beyond this are lost: a reader that has stalled must neither stop the bridge nor fill its memory. */
const MAX_PENDING_BYTES = 1 << 20;

/** The journal takes a line's priority from a prefix, which it removes: see sd-daemon(3). */
const SYSLOG_PRIORITIES: Record<string, number> = { fatal: 2, error: 3, warn: 4, info: 6, debug: 7 };

/** Logs to stderr: JSON lines, or plain ones on a terminal. */
export function createLog(level: LogLevel, bridge: string): Log {
  const stderr = pino.destination({ dest: STDERR, sync: false, maxLength: MAX_PENDING_BYTES });
  // A full disk must not end the bridge. Nor may pino flush at exit then: it would try again for ever.
  stderr.on('error', () => (stderr.flushSync = () => {}));
  const options: pino.LoggerOptions = {
    level,
    base: { bridge },
    timestamp: pino.stdTimeFunctions.isoTime,
    formatters: { level: (label) => ({ level: label }) },
  };
  const format = isatty(STDERR) ? forTerminal : isJournal(STDERR) ? forJournal : undefined;
  return pino(options, format ? { write: (line) => stderr.write(format(line)) } : stderr);
}

/** The variable alone proves nothing: it is inherited by a process whose output has been sent elsewhere. */
function isJournal(descriptor: number): boolean {
  const { dev, ino } = fstatSync(descriptor, { bigint: true });
  return process.env.JOURNAL_STREAM === `${dev}:${ino}`;
}

/** Pino begins every line with its level. */
function forJournal(line: string): string {
  const start = '{"level":"'.length;
  return `<${SYSLOG_PRIORITIES[line.slice(start, line.indexOf('"', start))]}>${line}`;
}

export function forTerminal(line: string): string {
  const { time, level, port, msg = '', err } = JSON.parse(line);
  const clock = new Date(time).toTimeString().slice(0, 8);
  const where = port && !msg.includes(port) ? `${port}: ` : '';
  const lines = [`${clock} ${level.padEnd(5)} ${where}${msg}`, ...(err?.stack?.split('\n') ?? [])];
  return `${lines.map(printable).join('\n')}\n`;
}
