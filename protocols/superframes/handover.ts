import { z } from 'zod';
import { HandoverPart } from '../../bridge/handover.ts';

const end = z.object({ index: z.int(), mac: z.string() });

const offer = z.object({
  type: z.literal('superframes-offer'),
  asks: z.boolean(),
  allowed: z.boolean(),
  able: z.boolean(),
  bootId: z.string(),
  namespace: z.number(),
  near: end,
  far: end,
});

/** The ports that take superframes, each with its neighbor's offer. Their offloads stay on over a restart. */
export const TAKING = new HandoverPart(
  'superframes',
  1,
  z.array(z.object({ port: z.string(), heard: offer.optional() })),
);
