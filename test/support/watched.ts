/** A daemon in a rig that can be killed and started again, and whose use of the machine can be read. */
import assert from 'node:assert/strict';
import { once } from 'node:events';
import { mkdtempSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { requestJson } from '../../daemon/client.ts';
import { SPBD } from './cli.ts';
import { until } from './rig.ts';

const PROBE = fileURLToPath(new URL('probe.js', import.meta.url));
const STATIONS = fileURLToPath(new URL('stations.js', import.meta.url));

/** Starts a sender of frames from new addresses. See stations.js. */
export const stations = (namespace, port, ...numbers) =>
  namespace.start([process.execPath, STATIONS, port, ...numbers.map(String)]);

export class Watched {
  /** Past `heapMegabytes`, V8 ends the daemon. */
  constructor(namespace, config, { heapMegabytes = 512, launcher = SPBD, imports = [] } = {}) {
    const stateDir = mkdtempSync(join(namespace.rig.directory, 'spbd-'));
    Object.assign(this, {
      namespace,
      stateDir,
      heapMegabytes,
      launcher,
      imports,
      name: config.name,
      file: join(stateDir, 'spbd.json'),
    });
    this.rewrite(config);
  }

  rewrite(config) {
    this.config = config;
    writeFileSync(this.file, JSON.stringify(config));
  }

  async start() {
    const node = [process.execPath, `--max-old-space-size=${this.heapMegabytes}`, '--expose-gc', '--import', PROBE];
    this.child = this.namespace.start([
      ...node,
      ...this.imports.flatMap((path) => ['--import', path]),
      this.launcher,
      'run',
      '--config',
      this.file,
      '--state-dir',
      this.stateDir,
    ]);
    await until(() => !this.alive || requestJson(this, '/-/ready'), 120_000);
    assert.ok(this.alive, this.child.log);
    return this;
  }

  get alive() {
    return this.child.exitCode === null && this.child.signalCode === null;
  }

  kill(signal = 'SIGKILL') {
    this.child.kill(signal);
    return this.child.ended;
  }

  call(method, route, body?) {
    return requestJson(this, `/api/v1/${route}`, { method, body, timeout: 120_000 });
  }

  show(table) {
    return this.call('GET', table);
  }

  /** Of all threads, past ones included, in steps of ten. */
  get cpuMs() {
    const [user, system] = this.proc('stat').split(') ')[1].split(' ').slice(11, 13);
    return 10 * (Number(user) + Number(system));
  }

  /** `field` is VmRSS, or VmHWM for the most that it has been. */
  residentMegabytes(field = 'VmRSS') {
    return (parseInt(this.proc('status').split(`${field}:`)[1]) * 1024) / 1e6;
  }

  /** JavaScript's heap and buffers, after a full collection. */
  async liveMegabytes() {
    this.child.kill('SIGUSR2');
    const [text] = await once(this.child.stdout, 'data', { signal: AbortSignal.timeout(60_000) });
    return Number(text) / 1e6;
  }

  get descriptors() {
    return readdirSync(`/proc/${this.child.pid}/fd`).length;
  }

  proc(file) {
    return readFileSync(`/proc/${this.child.pid}/${file}`, 'utf8');
  }
}
