/** The parts of a built checkout's surface, seen from outside. Nothing in test/release imports the product's source. */
import { join } from 'node:path';
import { withBridge } from './surface/bridge.ts';
import { commands, withTerminal } from './surface/commands.ts';
import { eventKinds } from './surface/events.ts';
import { keys } from './surface/keys.ts';
import { library, promisedByManual } from './surface/library.ts';
import { dropReasons, metrics } from './surface/metrics.ts';
import { routes } from './surface/routes.ts';

/** Each observer gives some parts. `directory` holds the samples, and `recorded` is absent while recording. */
export const OBSERVERS = {
  'commands and configuration keys': {
    observe: (root, directory, recorded) =>
      withTerminal(root, async (spbd) => ({
        commands: await commands(spbd),
        'bridge-keys': await keys(spbd, directory, 'bridge.yaml', recorded?.('bridge-keys')),
        'trees-keys': await keys(spbd, directory, 'trees.yaml', recorded?.('trees-keys')),
        'topology-keys': await keys(spbd, directory, 'topology.yaml', recorded?.('topology-keys')),
      })),
  },
  'routes, metrics and drop reasons': {
    runsBridge: true,
    async observe(root, directory) {
      const ask = (sample, ...paths) =>
        withBridge(root, join(directory, `${sample}.yaml`), join(directory, sample), (read) =>
          Promise.all(paths.map(read)),
        );
      const [scrape, document] = await ask('bridge', '/metrics', '/api/v1/openapi.json');
      const [ofTrees] = await ask('trees', '/metrics');
      return { routes: routes(document), metrics: metrics(scrape + ofTrees), 'drop-reasons': dropReasons(scrape) };
    },
  },
  'event kinds': { observe: (root) => ({ 'event-kinds': eventKinds(root) }) },
  'library exports': {
    async observe(root, _directory, recorded) {
      const names = recorded?.('library');
      return { library: await library(root, names ? (name) => name in names : promisedByManual(root)) };
    },
  },
};
