import { existsSync, mkdirSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { UsageError } from '../../bridge/errors.ts';
import { containerlabFile, KEY_SUFFIX, leftOutOfContainerlab, toContainerlab } from '../../lab/containerlab.ts';
import { loadTopology } from '../../lab/topology.ts';
import { printWarnings } from '../check.ts';
import { warn } from '../warn.ts';

export interface ExportOptions {
  readonly output?: string;
  readonly image: string;
  readonly force?: boolean;
}

export function exportLab(file: string, { output, image, force }: ExportOptions): void {
  const topology = loadTopology(file);
  printWarnings(topology);
  const directory = output ?? topology.name;
  const files = [...toContainerlab(topology, image)].map(([path, text]) => ({ path: join(directory, path), text }));
  const taken = force ? undefined : files.find(({ path }) => existsSync(path));
  if (taken) throw new UsageError(`${taken.path} exists. Choose another directory with --output, or add --force.`);
  for (const { path, text } of files) {
    try {
      mkdirSync(dirname(path), { recursive: true });
      writeFileSync(path, text, { mode: path.endsWith(KEY_SUFFIX) ? 0o600 : 0o666 });
    } catch (cause) {
      const reason = (cause as Error).message;
      throw new Error(`Cannot write ${path} (${reason}). Choose another directory with --output.`, { cause });
    }
    console.log(`Wrote ${path}`);
  }
  for (const omission of leftOutOfContainerlab(topology)) warn(omission);
  const deploy = `containerlab deploy --topo ${join(directory, containerlabFile(topology))}`;
  console.log(`\nWith the image ${image} built from spbd's Dockerfile, run:\n  ${deploy}`);
}
