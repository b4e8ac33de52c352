import { z } from 'zod';

export const Restarted = z.object({
  from: z.string().describe('The version that ran before'),
  to: z.string().describe('The version that runs now'),
  datapath: z.enum(['kernel', 'userspace']),
  pauseMs: z.number().describe('For how long no daemon served the ports. The kernel datapath forwards meanwhile'),
});

export const Restarting = z.object({ time: z.string().describe('The `time` that a GET will give with the outcome') });

export type Restarting = z.infer<typeof Restarting>;
export type Restarted = z.infer<typeof Restarted>;
