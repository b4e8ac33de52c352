/** The keys that concern ECT algorithms, and the rules between them. */
import type { z } from 'zod';
import type { Path, Report } from '../../../bridge/config/faults.ts';
import { list, scalar, section, text } from '../../../bridge/config/fields.ts';
import { printed, terse } from '../../../bridge/config/file-form.ts';
import type { Config } from '../../../bridge/config/types.ts';
import { formatEct } from '../../../codec/isis/identifiers.ts';
import { BUILT_IN_ECTS } from '../paths/ect-classes.ts';
import type { EctData, EctId } from '../paths/network.ts';
import { ECT_FORMS, ectLabel, knowsEct, loadedModules, readEct } from './algorithms.ts';

const SPANNING_TREE =
  'ECT 0 is the spanning tree, which spbd does not run in the backbone. Leave this VLAN out, and share the ports with ' +
  'a Linux bridge that carries it: see docs/how-to/linux-bridge.md.';

const noSpanningTree = (typed: string): string | undefined =>
  /^(0+|(0x)?00-?80-?c2-?00)$/i.test(typed) ? SPANNING_TREE : undefined;

export const ect = printed(scalar(ECT_FORMS, readEct, noSpanningTree), ectLabel);
export const ectModules = terse(list(text('a path', 4095), 16));

function ectData(mostBytes: number): z.ZodType<readonly EctData[]> {
  const data = scalar(`1 to ${mostBytes} bytes in hexadecimal, such as "01ff"`, (typed) => {
    const digits = typed.toLowerCase().replace(/^0x/, '');
    return /^([0-9a-f]{2})+$/.test(digits) && digits.length <= 2 * mostBytes ? digits : undefined;
  });
  return terse(list(section({ ect, data }), 4));
}

/** Each entry has a sub-TLV to itself. */
export const nodeData = ectData(240);
/** All that is said of one link has to fit in 242 bytes. */
export const linkData = ectData(32);

export function checkAlgorithms(config: Config, report: Report): void {
  const owners = new Map<EctId, string>();
  config.ectModules.forEach((path, index) => {
    const here = ['ect-modules', index];
    if (!loadedModules.has(path)) report(here, 'is code, which only a file may name. Put it in the file.');
    for (const { id } of loadedModules.get(path) ?? []) {
      if (owners.has(id)) report(here, `defines ${formatEct(id)}, as ${owners.get(id)} does. Keep one of the two.`);
      owners.set(id, path);
    }
  });

  const unknown = (id: EctId): string =>
    `${formatEct(id)} is not an algorithm that this bridge knows. Name its module in ect-modules, ` +
    'or give 1 to 16 or another from "spbd ect list".';
  config.vlans.forEach((vlan, index) => {
    if ('ect' in vlan && !knowsEct(config, vlan.ect)) report(['vlans', index, 'ect'], unknown(vlan.ect));
  });

  const checkData = (entries: readonly EctData[], path: Path): void =>
    entries.forEach(({ ect: id }, index) => {
      const here = [...path, 'ect-data', index, 'ect'];
      if (BUILT_IN_ECTS.has(id)) {
        report(here, "is built in, and reads no ect-data. Set priority, or a port's link-id or secondary-metric.");
      } else if (!knowsEct(config, id)) report(here, unknown(id));
      else if (entries.findIndex((each) => each.ect === id) < index) report(here, 'is listed twice. Keep one entry.');
    });
  checkData(config.ectData, []);
  config.ports.forEach((port, index) => checkData(port.ectData, ['ports', index]));
}
