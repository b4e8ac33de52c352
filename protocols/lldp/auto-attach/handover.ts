import { z } from 'zod';
import { HandoverPart } from '../../../bridge/handover.ts';
import { decodeAttach } from '../../../codec/auto-attach.ts';
import { readable } from '../../../codec/errors.ts';

const tlvs = z
  .object({ element: z.string(), assignments: z.string().optional() })
  .refine((each) => readable(() => decodeAttach(each)) !== undefined);

/** Wishes, which the successor judges afresh by its own configuration. `granted` only says which of them came first. */
export const WISHES = new HandoverPart(
  'auto-attach',
  1,
  z.object({
    clients: z.array(
      z.object({
        port: z.string(),
        key: z.string(),
        name: z.string(),
        wished: tlvs,
        taken: tlvs.optional(),
        left: z.number(),
      }),
    ),
    granted: z.array(z.string()),
  }),
);
