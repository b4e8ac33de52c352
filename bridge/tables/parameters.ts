/** Values in a path or a query, which arrive as text. */
import { z } from 'zod';
import { parseMac } from '../../codec/mac.ts';

export function whole(least: number, most: number): z.ZodType<number> {
  const error = `must be a whole number from ${least} to ${most}`;
  const read = (value: unknown): unknown => (typeof value === 'string' && value.trim() ? Number(value) : value);
  return z.preprocess(read, z.int({ error }).min(least, error).max(most, error));
}

export const isid = whole(1, 0xfffffe);
export const vid = whole(1, 4094);
/** As long as an alternative name may be. */
export const interfaceName = z.string().min(1).max(127);

export const mac = z
  .string()
  .refine((text) => parseMac(text) !== undefined, 'must be a MAC address, such as 02:00:00:00:00:01')
  .overwrite((text) => parseMac(text) ?? text);
