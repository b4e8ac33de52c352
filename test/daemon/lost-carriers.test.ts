import assert from 'node:assert/strict';
import { test } from 'node:test';
import { EventHistory } from '../../daemon/runtime/events.ts';
import { FAILOVER_TIME, LostCarriers } from '../../daemon/runtime/lost-carriers.ts';

function portThatIsUp(t, kind = 'backbone') {
  t.mock.timers.enable({ apis: ['setTimeout'] });
  const tended = [];
  return { tended, port: { kind, link: { up: true } }, lost: new LostCarriers((_, found) => tended.push(found)) };
}

test('the upkeep of a port that loses its carrier waits, and then takes the latest news', (t) => {
  const { tended, port, lost } = portThatIsUp(t);
  assert.equal(lost.putsOff(port, { up: false, mtu: 1500 }), true);
  port.link.up = false;
  assert.equal(lost.putsOff(port, { up: false, mtu: 1600 }), true);
  assert.deepEqual(tended, []);
  t.mock.timers.tick(FAILOVER_TIME);
  assert.deepEqual(tended, [{ up: false, mtu: 1600 }]);
  assert.equal(lost.putsOff(port, { up: false }), false);
});

test('upkeep that waits is done, once, as soon as the carrier returns', (t) => {
  const { tended, port, lost } = portThatIsUp(t);
  lost.putsOff(port, { up: false });
  assert.equal(lost.putsOff(port, { up: true }), false);
  assert.equal(tended.length, 1);
  t.mock.timers.tick(FAILOVER_TIME);
  assert.equal(tended.length, 1);
});

test("a customer port's isolation never waits", (t) => {
  const { port, lost } = portThatIsUp(t, 'customer');
  assert.equal(lost.putsOff(port, { up: false }), false);
});

test('a log that is held loses no line, and the history does not wait', (t) => {
  t.mock.timers.enable({ apis: ['setTimeout'] });
  const lines = [];
  const events = new EventHistory({ warn: (_, message) => lines.push(message) });
  events.holdLog(FAILOVER_TIME);
  for (const message of ['one', 'two']) events.add({ level: 'warn', kind: 'port-down', message });
  assert.deepEqual([events.rows.length, lines], [2, []]);
  t.mock.timers.tick(FAILOVER_TIME);
  assert.deepEqual(lines, ['one', 'two']);
});
