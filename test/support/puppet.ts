import { ThreeWay } from '../../codec/isis/index.ts';
import { simulate } from './sim.ts';

/** A bridge whose neighbor is played by the test, with a real hello of b's to start from. */
export function puppet(story = {}) {
  const net = simulate({ links: ['a-b'], ...story });
  const seen = net.watch(net.link('a', 'b'), () => false);
  net.advance(10);
  net.node('b').kill();
  const hello = seen.find((pdu) => pdu.from === 'b');
  const replace = (kind, ...tlvs) => [...hello.tlvs.filter((tlv) => tlv.type !== kind.type), ...tlvs];
  const heard = ThreeWay.of({ state: 'initializing', circuitId: 1 });
  return { net, seen, hello, replace, heard };
}
