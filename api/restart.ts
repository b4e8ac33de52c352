import type { Socket } from 'node:net';
import { z } from 'zod';
import type { Restarter } from '../daemon/restart/restarter.ts';
import { Restarted } from '../daemon/restart/shapes.ts';
import type { Api } from './source.ts';

/** Undefined once the client has gone. Node has no public way to a socket's descriptor. */
const descriptorOf = (socket: Socket): number | undefined =>
  (socket as Socket & { _handle?: { fd: number } | null })._handle?.fd;

export async function restartRoute(api: Api, { restarter }: { restarter: Restarter }): Promise<void> {
  api.post(
    '/api/v1/restart',
    {
      schema: {
        summary: 'Start the installed version in place, which answers once it is ready',
        querystring: z.strictObject({}),
        body: z.strictObject({}).nullish(),
        response: { 200: Restarted },
      },
    },
    ({ socket }) => restarter.restart(() => descriptorOf(socket)),
  );
}
