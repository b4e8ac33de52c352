/** The JSON Schemas that the build puts into dist/schema/. */
import { isDeepStrictEqual } from 'node:util';
import { configSchema } from '../../daemon/config/schema.ts';
import { hostSchema, nodeKind, outlineSchema, switchSchema } from '../../lab/topology-schema.ts';
import { readMeanings } from './meanings.ts';
import { words, type Json } from './notations.ts';
import { keyOf, mapOf, type JsonMap, type Place } from './translate.ts';

/** The newest draft that every editor knows. */
const DRAFT = 'http://json-schema.org/draft-07/schema#';

const SETTINGS = '#/definitions/settings';

/** Refers to `settings` for each key that is the same there. */
function sharing(settings: JsonMap, map: JsonMap): JsonMap {
  const properties = Object.entries(map.properties).map(([key, own]) => [
    key,
    isDeepStrictEqual(own, settings.properties[key]) ? { $ref: `${SETTINGS}/properties/${key}` } : own,
  ]);
  return { ...map, properties: Object.fromEntries(properties) };
}

function nodeOf(settings: JsonMap, place: Place): Json {
  const kind = keyOf(nodeKind, { ...place, path: `${place.path}.kind` });
  const withKind = (map: JsonMap): Json => ({ ...map, properties: { kind, ...map.properties } });
  const isOf = (...kinds: string[]): Json => ({
    type: 'object',
    properties: { kind: { anyOf: words(...kinds) } },
    required: ['kind'],
  });
  const bridge = withKind(sharing(settings, settings));
  return {
    if: isOf('host'),
    then: withKind(mapOf(hostSchema, place)),
    else: {
      if: isOf('hub', 'switch'),
      then: withKind(mapOf(switchSchema, place)),
      else: { anyOf: [bridge, { enum: [null, '', []] }] },
    },
  };
}

function translate(meaningOf: Place['meaningOf']): Record<'bridge' | 'settings' | 'topology', JsonMap> {
  const settings = mapOf(configSchema.file, { path: 'bridge', meaningOf, partial: true });
  const node = nodeOf(settings, { path: 'topology.topology.nodes', meaningOf });
  const given = {
    'topology.topology.defaults': { $ref: SETTINGS },
    'topology.topology.nodes': { type: 'object', additionalProperties: node },
  };
  return {
    bridge: mapOf(configSchema.file, { path: 'bridge', meaningOf }),
    settings,
    topology: { ...mapOf(outlineSchema, { path: 'topology', meaningOf, given }), required: ['topology'] },
  };
}

/** `docs` is the manual's directory. */
export function jsonSchemas(docs: string): Record<'bridge' | 'topology' | 'spbd', Json> {
  // The first pass only learns which keys there are.
  const paths = new Set<string>();
  translate((path) => void paths.add(path));
  const meanings = readMeanings(docs, paths);
  const { bridge, settings, topology } = translate((path) => meanings.get(path));
  return {
    bridge: { $schema: DRAFT, ...bridge },
    topology: { $schema: DRAFT, ...topology, definitions: { settings } },
    spbd: {
      $schema: DRAFT,
      type: 'object',
      // So that it is offered in an empty file.
      properties: { topology: { description: 'Makes the file a topology: a whole network of nodes and links.' } },
      if: { properties: { topology: true }, required: ['topology'] },
      then: topology,
      else: sharing(settings, bridge),
      definitions: { settings },
    },
  };
}
