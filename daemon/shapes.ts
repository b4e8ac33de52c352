/** The JSON of the tables that the process keeps. Scripts depend on these fields: add, but never take away. */
import { z } from 'zod';
import { count } from '../bridge/tables/shapes.ts';

export const EventRow = z.object({
  id: count,
  time: z.string().describe('ISO 8601'),
  level: z.enum(['info', 'warn', 'error']),
  kind: z.string(),
  port: z.string().nullable(),
  message: z.string(),
});

export type EventRow = z.infer<typeof EventRow>;

export const ChangeRow = z.object({
  item: z.string().describe('As "service 1000", "port eth1" or "overload"'),
  action: z.enum(['added', 'changed', 'removed']).describe('Compared with the file'),
  value: z.unknown().describe('In the form of a configuration file; null if removed'),
  time: z.string().describe('ISO 8601'),
});

export type ChangeRow = z.infer<typeof ChangeRow>;
