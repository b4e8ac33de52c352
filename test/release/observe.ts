/** The parts of a built checkout's surface, seen from outside. No module of the product is imported but the library. */
import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { withBridge } from './surface/bridge.ts';
import { commands, withTerminal } from './surface/commands.ts';
import { eventKinds } from './surface/events.ts';
import { keys, typesIn } from './surface/keys.ts';
import { library, promisedByManual } from './surface/library.ts';
import { dropReasons, metrics } from './surface/metrics.ts';
import { routes } from './surface/routes.ts';

/** Each observer gives some parts. `directory` holds the samples, and `recorded` is absent while recording. */
export const OBSERVERS = {
  'commands and configuration keys': {
    observe: (root, directory, recorded) =>
      withTerminal(root, async (spbd) => {
        const parts = { commands: await commands(spbd) };
        for (const file of readdirSync(directory).filter((name) => /(?<!stateful)\.yaml$/.test(name))) {
          const part = file.replace('.yaml', '-keys');
          parts[part] = await keys(spbd, directory, file, recorded?.(part));
        }
        return parts;
      }),
  },
  'routes, metrics and drop reasons': {
    runsBridge: true,
    async observe(root, directory) {
      const ask = (sample, ...paths) =>
        withBridge(root, join(directory, `${sample}.yaml`), join(directory, sample), (read) =>
          Promise.all(paths.map(read)),
        );
      const [scrape, document, config] = await ask('bridge', '/metrics', '/api/v1/openapi.json', '/api/v1/config');
      const [ofTrees] = await ask('trees', '/metrics');
      return {
        routes: routes(document),
        'shown-config': typesIn(config),
        metrics: metrics(scrape + ofTrees),
        'drop-reasons': dropReasons(scrape),
      };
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
