/** Three bridges in a line, near - a - b - c - far, so that no frame has a way round the one that restarts. */
import { Watched } from './watched.ts';
import { startFlow } from './ring.ts';
import { until } from './rig.ts';

const ADDRESSES = ['192.0.2.1', '192.0.2.2'];

/** `keys` gives what a bridge's file has besides its ports and its service, and `options` are those of `Watched`. */
export async function line(rig, keys, options = {}) {
  const [near, far, ...spaces] = await Promise.all(Array.from({ length: 5 }, () => rig.namespace()));
  await rig.cable(spaces[0], 'east', spaces[1], 'west', 1600);
  await rig.cable(spaces[1], 'east', spaces[2], 'west', 1600);
  const hosts = [near, far];
  for (const [index, host] of hosts.entries()) {
    await rig.cable(host, 'eth0', spaces[2 * index], 'host');
    await host.ip(`address add ${ADDRESSES[index]}/24 dev eth0`, 'link set dev eth0 up');
  }
  const services = [{ isid: 1000, ports: ['host'] }];
  const files = [
    { name: 'a', ports: ['east'], services },
    { name: 'b', ports: ['west', 'east'] },
    { name: 'c', ports: ['west'], services },
  ];
  const [a, b, c] = await Promise.all(
    files.map((file, index) => new Watched(spaces[index], { ...file, ...keys(file.name) }, options).start()),
  );
  const flows = () => until(() => near.exec(['ping', '-q', '-c3', '-i0.05', '-w1', ADDRESSES[1]]));
  await flows();

  /** Runs `action` amid numbered echoes, which cross each bridge both ways. */
  async function during(action) {
    const finish = await startFlow(near, ADDRESSES[1], 'the line');
    await action();
    return finish();
  }
  return { a, b, c, near, far, flows, during };
}
