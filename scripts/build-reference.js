/** Writes the command reference. It reads the sources, so no build need come first. */
import { writeFileSync } from 'node:fs';
import { programOf } from '../cli/main.ts';
import { allCommands, outlineOf } from '../cli/outline.ts';
import { commandReference, REFERENCE } from './command-reference.js';

writeFileSync(REFERENCE, commandReference(allCommands(outlineOf(await programOf()))));
