/** An Auto Attach client's frames. They are built by hand, so that the codec does not judge itself. */
import { createHmac } from 'node:crypto';
import { ethernet } from './sim.ts';

const tlv = (type, value) =>
  Buffer.concat([Buffer.of((type << 1) | (value.length >> 8), value.length), Buffer.from(value)]);

export const digestOf = (body, key?) => (key ? createHmac('sha256', key).update(body).digest() : Buffer.alloc(32));

const avaya = (subtype, body, key) =>
  tlv(127, Buffer.concat([Buffer.of(0, 4, 13, subtype), digestOf(body, key), body]));

/** `pairs` are [VLAN, I-SID]. `listKey` signs the assignments, if not `key`. */
export function wish(pairs, { id = 'client', ttl = 120, type = 14, key = '', listKey = key } = {}) {
  const element = Buffer.concat([Buffer.of(type << 2), Buffer.alloc(13)]);
  const list = Buffer.from(pairs.flatMap(([vlan, isid]) => [vlan >> 8, vlan, isid >> 16, isid >> 8, isid]));
  const own = ttl === 0 ? [] : [avaya(11, element, key), ...(pairs.length > 0 ? [avaya(12, list, listKey)] : [])];
  const head = [tlv(1, `\x07${id}`), tlv(2, '\x05eth0'), tlv(3, [ttl >> 8, ttl])];
  const payload = Buffer.concat([...head, ...own, tlv(0, [])]);
  return ethernet({ from: '0a:00:00:00:00:77', to: '01:80:c2:00:00:0e', type: 0x88cc, payload });
}
