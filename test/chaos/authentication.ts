/** The keys that a network may have, and the steps by which the manual changes them in service. */
import { relative } from 'node:path';
import { fileURLToPath } from 'node:url';

/** Relative, so that a seed's story is the same in any checkout. */
const fileOf = (name) => relative('.', fileURLToPath(new URL(`keys/${name}`, import.meta.url)));

const FIRST = { id: 1, algorithm: 'hmac-md5', file: fileOf('first') };
const SECOND = { id: 2, file: fileOf('second') };
export const STRAY_KEY = { id: 2, file: fileOf('stray') };

/** Turned on, rolled over and turned off. */
export const KEY_STAGES = [
  undefined,
  { keys: [FIRST], enforce: false },
  { keys: [FIRST] },
  { keys: [FIRST, SECOND] },
  { keys: [FIRST, SECOND], 'send-key': 2 },
  { keys: [SECOND] },
  { keys: [SECOND], enforce: false },
];

export const KEY_FAULTS = {
  'key-change'(faults) {
    const { design } = faults;
    design.keyStage = (design.keyStage + 1) % KEY_STAGES.length;
    faults.redesign(`authentication becomes ${JSON.stringify(KEY_STAGES[design.keyStage])}`, design.names);
  },
};
