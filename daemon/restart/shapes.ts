import { z } from 'zod';

export const Restarted = z.object({
  from: z.string().describe('The version that ran before'),
  to: z.string().describe('The version that runs now'),
  datapath: z.enum(['kernel', 'userspace']),
  pauseMs: z.number().describe('For how long no daemon served the ports. The kernel datapath forwards meanwhile'),
});

export type Restarted = z.infer<typeof Restarted>;
