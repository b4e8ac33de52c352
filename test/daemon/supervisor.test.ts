import assert from 'node:assert/strict';
import { test } from 'node:test';
import { createLog } from '../../daemon/runtime/log.ts';
import { notifierFor } from '../../daemon/runtime/supervisor.ts';
import { Ring } from '../features/ring.ts';

test("the service manager's status counts neighbors whether they speak IS-IS or Fastpath", () => {
  for (const mode of ['spbm', 'fastpath']) {
    const { bridge } = new Ring({ mode }, []).node('a');
    const notifier = notifierFor({ runtime: { bridge }, onReloading() {}, onReload() {} }, createLog('silent', 'a'));
    assert.match(notifier['status'](), /adjacencies: 2 of 2,/, mode);
  }
});
