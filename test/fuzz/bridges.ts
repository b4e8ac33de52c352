/** The target for running bridges: frames that have just crossed a link arrive again, damaged. */
import assert from 'node:assert/strict';
import { fileURLToPath } from 'node:url';
import { tablesOf } from '../../bridge/tables/index.ts';
import { allOf } from '../../bridge/tables/rows.ts';
import { dissectFrame } from '../../codec/dissect/frame.ts';
import { Frame } from '../../codec/frame.ts';
import { PROTOCOLS } from '../../protocols/index.ts';
import { amidJunk } from './frames.ts';
import { mutateFrame } from './mutate.ts';
import { BusyNetwork } from './network.ts';

/** Those that can be read with no question. */
const VIEWS = tablesOf(PROTOCOLS).filter(({ question }) => Object.keys(question?.query ?? {}).length === 0);

const dropsOn = (port) => [...port.drops.values()].reduce((sum, frames) => sum + frames, 0);

/** Whatever a bridge has been told, its API must still answer in the shapes that it promises. */
function checkViews({ bridge }, now) {
  for (const { read, shape } of VIEWS) {
    const answer = read(bridge, now, { detail: true });
    shape.parse(Symbol.iterator in answer ? allOf(answer) : answer);
  }
}

/** Keys are seldom enforced, since the damage then gets no further than their check. */
function authentication(dice) {
  const file = fileURLToPath(new URL('bridges.key', import.meta.url));
  const keys = [{ file, algorithm: dice.pick(['hmac-md5', 'hmac-sha-256']) }];
  return dice.oneIn(2) ? undefined : { keys, enforce: dice.oneIn(4) };
}

export function bridges(dice) {
  const busy = new BusyNetwork(dice, dice.pick(['spbv', 'fastpath-trees']), authentication(dice));
  const { net } = busy;
  let arrival;
  return {
    next() {
      if (dice.oneIn(50)) dice.pick(dice.oneIn(4) ? busy.events : busy.events.slice(0, -2))();
      if (dice.oneIn(200)) net.advance(dice.early(2000));
      const kind = dice.pick([...busy.seen.values()]);
      const sound = (arrival = dice.pick(kind)).bytes;
      if (dice.oneIn(10)) arrival = dice.pick(dice.pick([...busy.seen.values()]));
      return mutateFrame(dice, sound, dice.pick(kind).bytes);
    },
    check(bytes) {
      const node = net.node(arrival.node);
      const port = node.bridge.ports.get(arrival.port);
      const before = dropsOn(port);
      const isUnreadable = node.bridge.controlOwner(port, Frame.of(bytes)) && dissectFrame(Frame.of(bytes)).unreadable;
      busy.deaf = true;
      node.receive(port.name, amidJunk(bytes, dice.below(256)), undefined);
      const accepted = dropsOn(port) === before;
      assert.ok(!(accepted && isUnreadable), 'a control frame that cannot be read was not counted');
      net.advance(dice.oneIn(4) ? 2 : 0);
      busy.deaf = false;
      if (dice.oneIn(400)) checkViews(node, net.now);
      return accepted;
    },
    finish() {
      net.advance(5000);
      for (const node of net.running) checkViews(node, net.now);
    },
  };
}
