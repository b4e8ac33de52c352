/** The routes behind a lab's web page. Any user of the machine may read them, and a write needs the token. */
import { z } from 'zod';
import { NotFoundError } from '../../bridge/errors.ts';
import { mac, vid } from '../../bridge/tables/parameters.ts';
import { socketPathOf } from '../../daemon/client.ts';
import { endpointText } from '../../lab/ends.ts';
import type { LabLink } from '../../lab/netns/registry.ts';
import { guardedApi } from '../server.ts';
import type { Api } from '../source.ts';
import { Token } from '../token.ts';
import { webPage } from '../web.ts';
import { relay } from './relay.ts';
import type { LabSource } from './source.ts';
import { linksInUse, viewOf } from './view.ts';
import { idOf, LabWatch } from './watch.ts';

const WAYS = { querystring: z.strictObject({ vid, root: mac.optional() }) };
const LINK = { params: z.object({ end: z.string() }) };
const LINK_CHANGE = { ...LINK, body: z.strictObject({ state: z.enum(['up', 'down']) }) };
const BRIDGE = { params: z.object({ name: z.string() }) };

function linkAt({ record }: LabSource, end: string): LabLink {
  const link = record.links.find(({ ends }) => ends.some((each) => endpointText(each) === end));
  if (link === undefined) throw new NotFoundError(`No link ends at ${end}. "spbd lab inspect" lists them.`);
  return link;
}

export function createLabApi(open: () => LabSource, secret: string): Api {
  const api = guardedApi(Token.of(secret));
  const watch = new LabWatch(open);
  api.register(webPage, { script: 'lab.js' });
  api.get('/api/v1/lab', async () => viewOf(await watch.picture()));
  api.get('/api/v1/lab/ways', { schema: WAYS }, async ({ query }) =>
    linksInUse(await watch.picture(), query.vid, query.root),
  );

  api.get('/api/v1/lab/links/:end', { schema: LINK }, async ({ params }) => {
    const { lab, cut } = await watch.picture();
    return { state: cut.has(idOf(linkAt(lab, params.end))) ? 'down' : 'up' };
  });
  api.put('/api/v1/lab/links/:end', { schema: LINK_CHANGE }, async ({ params, body }) => {
    const lab = open();
    await watch.setLink(lab, linkAt(lab, params.end), body.state);
    return body;
  });

  api.get('/bridges/:name/*', { schema: BRIDGE }, ({ params, raw, url }, reply) => {
    const lab = open();
    if (!lab.record.nodes.some(({ name, kind }) => name === params.name && kind === 'bridge')) {
      throw new NotFoundError(`The lab has no bridge ${params.name}. "spbd lab inspect" lists them.`);
    }
    const socketPath = socketPathOf(lab.stateDir(params.name));
    relay(raw, reply.hijack().raw, socketPath, url.replace(/^\/bridges\/[^/]+/, ''));
  });
  return api;
}
