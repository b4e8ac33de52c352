/** The real server of a lab's page, in front of simulated bridges. Each has its API on a socket, as in a real lab. */
import { mkdirSync } from 'node:fs';
import { createServer } from 'node:http';
import { join } from 'node:path';
import { filterOf } from '../../api/filters.ts';
import { createLabApi } from '../../api/lab/server.ts';
import { socketPathOf } from '../../daemon/client.ts';
import { endpointText } from '../../lab/ends.ts';
import { withS2is } from '../../lab/sim/with-s2is.ts';
import { parseTopology } from '../../lab/topology.ts';
import { TOKEN } from './api.ts';
import { scratch } from './cli.ts';

/** Far lighter than the API itself, of which a large lab would need hundreds. */
function answer(net, name, url) {
  const { pathname, searchParams } = new URL(url, 'http://localhost');
  const query = Object.fromEntries([...searchParams].map(([key, text]) => [key, /^\d+$/.test(text) ? +text : text]));
  const found = net.show(name, pathname.split('/').at(-1), query);
  return Array.isArray(found) ? found.filter(filterOf(query)) : found;
}

/** `asked` lists the bridge of each request. After the page has changed a link, `net` runs for a moment. */
export async function serveLab(t, net, topology) {
  const directory = scratch(t);
  const asked = [];
  for (const name of net.nodes.keys()) {
    mkdirSync(join(directory, name));
    const server = createServer(({ url }, response) => {
      asked.push(name);
      try {
        response.end(JSON.stringify(answer(net, name, url)));
      } catch ({ message }) {
        response.writeHead(404).end(JSON.stringify({ message }));
      }
    }).listen(socketPathOf(join(directory, name)));
    t.after(() => server.close().closeAllConnections());
  }
  const cables = new Map(
    [...net.links, ...net.spokes].map((cable) => [`${cable.ends[0].node.name}:${cable.ends[0].port}`, cable]),
  );
  const cableOf = ({ ends }) => cables.get(endpointText(ends[0]));
  const nodes = [
    ...topology.bridges.map(({ name, config }) => ({ name, kind: 'bridge', systemId: config.systemId })),
    ...topology.hosts.map((host) => ({ ...host, kind: 'host' })),
    ...(topology.switches ?? []),
  ];
  const source = {
    record: { name: topology.name, nodes, links: topology.links },
    isRunning: (name) => net.node(name).running,
    stateDir: (name) => join(directory, name),
    withCarrier: async (links) => links.filter((link) => cableOf(link)?.carrier ?? true),
    conditions: () => new Map(topology.links.map((link) => [link, link])),
    async setLink(link, state) {
      cableOf(link)[state === 'up' ? 'mend' : 'cut']();
      net.advance(3000);
    },
  };
  const api = createLabApi(() => source, TOKEN);
  t.after(() => api.close());
  const url = `${await api.listen({ host: '127.0.0.1', port: 0 })}/`;
  return { source, url, asked, invitation: `${url}#token=${TOKEN}` };
}

/** A network of `count` bridges: rings of ten, each tied to the next and to the one five further on. Most are S2ISs. */
export function ringsOfTen(count) {
  const name = (index) => `site${Math.floor(index / 10) % (count / 10)}-${index % 10}`;
  const all = Array.from({ length: count }, (_, index) => index);
  const pairs = all.flatMap((index) => [
    [index, index - (index % 10) + ((index + 1) % 10)],
    ...(index % 10 === 0 ? [[index, index + 15]] : []),
    ...(index % 50 === 2 ? [[index, index + 55]] : []),
  ]);
  const ports = new Map();
  const end = (index) =>
    `${name(index)}:eth${ports.set(name(index), (ports.get(name(index)) ?? 0) + 1).get(name(index))}`;
  const nodes = all.map((index) => [name(index), index % 23 === 0 ? { services: [{ isid: 7, ports: ['c7'] }] } : {}]);
  const links = pairs.map((pair) => ({ endpoints: pair.map(end) }));
  return withS2is(parseTopology({ name: 'rings', topology: { nodes: Object.fromEntries(nodes), links } }));
}
