import { counter, gauge, one } from '../../bridge/metrics.ts';
import type { ProtocolModule } from '../../bridge/protocol.ts';
import { LOOP_PROBE_ADDRESS } from '../../codec/loop-probe.ts';
import { loopGuardKeys } from './config.ts';
import { LOOP_PROBLEMS, LoopGuard } from './loop-guard.ts';

export const loopGuard: ProtocolModule<LoopGuard> = {
  name: 'the loop guard',
  config: loopGuardKeys,
  frames: [{ inServices: LOOP_PROBE_ADDRESS }],
  metrics: [
    gauge(
      'customer_loops',
      "Customers' loops that are blocked or reported.",
      one((guard) => guard.problems().length),
    ),
    counter(
      'customer_loops_found_total',
      "Customers' loops found.",
      one(({ found }) => found),
    ),
  ],
  problems: LOOP_PROBLEMS,
  create: (core) => new LoopGuard(core),
};
