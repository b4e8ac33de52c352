/** A reload compares what two configurations mean, and not how they are written. */
import assert from 'node:assert/strict';
import { join } from 'node:path';
import { mock, test } from 'node:test';
import { parseConfig } from '../../daemon/config/load.ts';
import { describeConfig } from '../../daemon/config/schema.ts';
import { createLog } from '../../daemon/runtime/log.ts';
import { ConfigManager } from '../../daemon/runtime/config-manager.ts';
import { StateFile } from '../../daemon/store/state-file.ts';
import { Store } from '../../daemon/store/store.ts';
import { scratch } from '../support/cli.ts';
import { converged } from '../support/sim.ts';

/** The bridge is never started, so it touches no interface and listens nowhere. */
async function withBridge(first, action) {
  let file = first;
  // The store's thread exists only once built, so the store runs in ours.
  const store = new Store(join(file['state-dir'], 'state.db'));
  for (const call of ['load', 'save']) mock.method(StateFile.prototype, call, async (value) => store[call](value));
  const configManager = await ConfigManager.open(
    parseConfig(file),
    () => parseConfig(file),
    Promise.resolve({}),
    createLog('silent', 'a'),
    {},
  );
  const reload = (next) => {
    file = next;
    return configManager.reload().then(({ differences }) => differences);
  };
  try {
    return await action(reload, describeConfig(configManager.runtime.bridge.config));
  } finally {
    await configManager.close();
    mock.restoreAll();
    store.close();
  }
}

const fileIn = (t) => ({ ports: ['eth1'], 'state-dir': scratch(t), api: { listen: '[::1]:9329' } });

test('a generated system ID may be written into the file, and left out again', async (t) => {
  const file = fileIn(t);
  const saved = await withBridge(file, async (reload, shown) => {
    assert.match(shown['system-id'], /^(..:){5}..$/);
    assert.deepEqual(await reload(shown), []);
    assert.deepEqual(await reload(file), []);
    return shown;
  });
  await withBridge(saved, async (reload) => assert.deepEqual(await reload(file), []));
  await withBridge({ ...file, 'system-id': '02:00:00:00:00:01' }, (reload) =>
    assert.rejects(reload(file), /needs a restart: - system-id/),
  );
});

test('a setting that needs a restart is refused only if its meaning changes', async (t) => {
  const file = fileIn(t);
  await withBridge(file, async (reload) => {
    assert.deepEqual(
      await reload({ ...file, 'state-dir': `${file['state-dir']}/./`, api: { listen: '[0:0::0001]:9329' } }),
      [],
    );
    for (const [keys, message] of [
      [{ 'system-id': '02:00:00:00:00:01' }, /needs a restart: ~ system-id/],
      [{ 'state-dir': `${file['state-dir']}/other` }, /needs a restart: ~ state-dir/],
      [{ datapath: 'userspace', priority: 1 }, /needs a restart: ~ datapath: auto -> userspace\. /],
      [{ api: { listen: '[::1]:9330' } }, /needs a restart: ~ api: listen/],
      [{ api: {} }, /needs a restart: ~ api: listen/],
    ])
      await assert.rejects(reload({ ...file, ...keys }), message);
  });
});

test('a customer port keeps its addresses when its settings come in another order', () => {
  const net = converged({ links: ['a-b'], services: { 1: ['a', 'b'] } });
  net.broadcast(1, 'a');
  const { config } = net.node('a');
  const [service] = config.services;
  const ports = service.ports.map((port) => Object.fromEntries(Object.entries(port).reverse()));
  net.node('a').configure({ ...config, services: [{ ...service, ports }] });
  assert.equal(net.show('a', 'macs').length, 1);
});
