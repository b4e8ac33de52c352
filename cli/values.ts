/** Parsers for the values of flags, with the rules and the words of the configuration file. */
import { InvalidArgumentError } from 'commander';
import type { z } from 'zod';
import { duration, integer } from '../bridge/config/fields.ts';
import type { Duration } from '../forwarding/time.ts';

function parser<Value>(schema: z.ZodType<Value>): (typed: string) => Value {
  return (typed) => {
    const result = schema.safeParse(typed);
    if (result.success) return result.data;
    throw new InvalidArgumentError(result.error.issues[0].message.replace(/^.* is not valid here\. /, ''));
  };
}

export const wholeNumber = (least: number, most: number): ((typed: string) => number) => parser(integer(least, most));
export const timeSpan = (least: Duration, most: Duration): ((typed: string) => Duration) =>
  parser(duration(least, most));

export function parsePort(text: string): number {
  if (!/^\d+$/.test(text) || Number(text) > 65535) throw new InvalidArgumentError('Give a port from 0 to 65535.');
  return Number(text);
}

/** For a flag that may be repeated. */
export const collect = (value: string, earlier: string[] = []): string[] => [...earlier, value];
