/** Three bridges in a line, near - a - b - c - far, so that no frame has a way round the one that restarts. */
import { Watched } from './watched.ts';
import { startFlow } from './ring.ts';
import { until } from './rig.ts';

const SUBNETS = ['192.0.2', '198.51.100', '203.0.113'];

/**
 * `keys` gives what a bridge's file has besides its ports and its service. Each of the customer ports in `flowing`
 * leads to the host, and has a subnet and a flow of its own. The other options are those of `Watched`.
 */
export async function line(rig, keys, { flowing = ['host'], ...options } = {}) {
  const [near, far, ...spaces] = await Promise.all(Array.from({ length: 5 }, () => rig.namespace()));
  await rig.cable(spaces[0], 'east', spaces[1], 'west', 1600);
  await rig.cable(spaces[1], 'east', spaces[2], 'west', 1600);
  const hosts = [near, far];
  for (const [index, host] of hosts.entries()) {
    for (const [at, port] of flowing.entries()) {
      await rig.cable(host, `eth${at}`, spaces[2 * index], port);
      await host.ip(`address add ${SUBNETS[at]}.${index + 1}/24 dev eth${at}`, `link set dev eth${at} up`);
    }
  }
  const addresses = flowing.map((_, at) => `${SUBNETS[at]}.2`);
  const services = [{ isid: 1000, ports: ['host'] }];
  const files = [
    { name: 'a', ports: ['east'], services },
    { name: 'b', ports: ['west', 'east'] },
    { name: 'c', ports: ['west'], services },
  ];
  const [a, b, c] = await Promise.all(
    files.map((file, index) => new Watched(spaces[index], { ...file, ...keys(file.name) }, options).start()),
  );
  const flows = () =>
    Promise.all(addresses.map((address) => until(() => near.exec(['ping', '-q', '-c3', '-i0.05', '-w1', address]))));
  await flows();

  /** Runs `action` amid numbered echoes, which cross each bridge both ways. `byPort` has the result of each flow. */
  async function during(action) {
    const started = await Promise.all(addresses.map((address, at) => startFlow(near, address, flowing[at])));
    await action();
    const results = await Promise.all(started.map((finish) => finish()));
    return { ...results[0], byPort: Object.fromEntries(flowing.map((port, at) => [port, results[at]])) };
  }
  return { a, b, c, near, far, flows, during };
}
