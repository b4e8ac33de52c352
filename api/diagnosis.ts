import { pipeline } from 'node:stream';
import type { FastifyPluginAsyncZod } from 'fastify-type-provider-zod';
import { z } from 'zod';
import { CaptureRequest, TraceRequest, TraceResult } from '../bridge/diagnosis-shapes.ts';
import type { Diagnosis } from '../daemon/runtime/diagnosis.ts';
import * as shapes from '../protocols/cfm/shapes.ts';

const PCAP = 'application/vnd.tcpdump.pcap';
const tags = ['diagnosis'];

const RunningCapture = z.object({ id: z.string(), request: CaptureRequest, frames: z.int().describe('So far') });

/** trace, ping, traceroute and capture. Over TCP each needs the token, and so does reading what it found. */
export const diagnosisRoutes: FastifyPluginAsyncZod<{ diagnosis: Diagnosis }> = async (api, { diagnosis }) => {
  const route = <Body, Result>(summary: string, body: Body, result: Result): Route<Body, Result> => ({
    schema: { summary, tags, body, response: { 200: result } },
    config: { lastResult: 'write' },
  });

  api.post(
    '/api/v1/trace',
    route('Explain what the bridge would do with a frame', TraceRequest, TraceResult),
    ({ body }) => diagnosis.trace(body),
  );
  api.post(
    '/api/v1/ping',
    route('Send one 802.1ag loopback message', shapes.PingRequest, shapes.PingResult),
    ({ body }) => diagnosis.ping(body),
  );
  api.post(
    '/api/v1/ping-all',
    route('Send one loopback message to all bridges, by a tree', shapes.PingAllRequest, shapes.PingAllResult),
    ({ body }) => diagnosis.pingAll(body),
  );
  api.post(
    '/api/v1/path-size',
    route(
      'Find the longest frame that reaches a bridge, and the narrow link',
      shapes.PingRequest,
      shapes.PathSizeResult,
    ),
    ({ body }) => diagnosis.pathSize(body),
  );
  api.post(
    '/api/v1/traceroute',
    route('Send one 802.1ag linktrace message', shapes.TracerouteRequest, shapes.TracerouteResult),
    ({ body }) => diagnosis.traceroute(body),
  );

  const pcap = z.string().describe(`A stream of ${PCAP}. The trailers Spbd-Frames, Spbd-Missed and Spbd-End follow it`);
  const { schema } = route("Record a port's frames", CaptureRequest, pcap);
  api.post('/api/v1/captures', { schema }, (request, reply) => {
    const { id, capture } = diagnosis.startCapture(request.body);
    // Fastify's own trailers cannot wait for the end of a stream.
    const { raw } = reply.hijack();
    raw.writeHead(200, {
      'content-type': PCAP,
      location: `/api/v1/captures/${id}`,
      trailer: 'spbd-frames, spbd-missed, spbd-end',
    });
    capture.once('end', () =>
      raw.addTrailers({ 'spbd-frames': capture.frames, 'spbd-missed': capture.missed, 'spbd-end': capture.ending }),
    );
    // A reader that leaves ends the capture, which is no fault.
    pipeline(capture, raw, () => {});
  });
  const params = z.object({ id: z.string() });
  const config = { access: 'write' } as const;
  api.get(
    '/api/v1/captures',
    { schema: { summary: 'The captures that are running', tags, response: { 200: z.array(RunningCapture) } }, config },
    () => diagnosis.runningCaptures(),
  );
  api.get(
    '/api/v1/captures/:id',
    { schema: { summary: 'A capture that is running', tags, params, response: { 200: RunningCapture } }, config },
    (request) => diagnosis.describeCapture(request.params.id),
  );
  api.delete('/api/v1/captures/:id', { schema: { summary: 'End a capture', tags, params } }, (request, reply) => {
    diagnosis.stopCapture(request.params.id);
    reply.code(204).send();
  });
};

interface Route<Body, Result> {
  schema: { summary: string; tags: string[]; body: Body; response: { 200: Result } };
  config: { lastResult: 'write' };
}
