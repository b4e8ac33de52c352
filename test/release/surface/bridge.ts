/** A real bridge, alone in a network namespace of its own. Its ports need not exist. */
import assert from 'node:assert/strict';
import { get } from 'node:http';
import { dirname, join } from 'node:path';
import { text } from 'node:stream/consumers';
import { Rig, until } from '../../support/rig.ts';

/** Lends `use` a function that reads a route, and then stops the bridge as an operator would. */
export async function withBridge(root, file, stateDir, use) {
  const read = (path) =>
    new Promise((resolve, reject) => {
      get({ socketPath: join(stateDir, 'api.sock'), path, agent: false }, resolve).on('error', reject);
    }).then(async (response) => {
      const body = await text(response);
      assert.equal(response.statusCode, 200, `${path}: ${body}`);
      return path.startsWith('/api/') ? JSON.parse(body) : body;
    });
  const rig = new Rig();
  try {
    const space = await rig.namespace();
    await space.ip('link set lo up');
    const command = [process.execPath, join(root, 'bin/spbd.js'), 'run', '--config', file, '--state-dir', stateDir];
    // A token file's path is relative to the working directory.
    const daemon = space.start(['env', '--chdir', dirname(file), ...command]);
    await until(async () => daemon.exitCode !== null || (await read('/api/v1/database')).length > 0);
    assert.equal(daemon.exitCode, null, daemon.log);
    const result = await use(read);
    daemon.kill('SIGTERM');
    assert.equal(await daemon.ended, 0, daemon.log);
    return result;
  } finally {
    await rig.close();
  }
}
