/** Rules that tie one key to another. They run once every value is sound by itself. */
import type { Report } from './faults.ts';
import { checkCustomerPorts, checkIsids, checkServices } from './service-checks.ts';
import { isEmptyPool } from './spvid-pool.ts';
import type { Config, VlanModes } from './types.ts';

export function checkCore(config: Config, report: Report, modes: VlanModes): void {
  checkVlans(config, report);
  checkServices(config, report);
  checkIsids(config, report, modes);
  checkPorts(config, report);
  checkCustomerPorts(config, report);
  checkSpvids(config, report);
  checkKeyIds(config, report);
}

/** Calls `found` for each value that has stood earlier in the list. */
export function forEachRepeat<T>(values: readonly T[], found: (value: T, index: number, first: number) => void): void {
  const firsts = new Map<T, number>();
  values.forEach((value, index) => {
    const first = firsts.get(value);
    if (first === undefined) firsts.set(value, index);
    else found(value, index, first);
  });
}

function checkVlans({ vlans, spvidPool: { first, last } }: Config, report: Report): void {
  const vids = vlans.map(({ vid }) => vid);
  forEachRepeat(vids, (vid, index) => report(['vlans', index, 'vid'], `VID ${vid} is listed twice. Keep one entry.`));
  vids.forEach((vid, index) => {
    if (vid < first || vid > last) return;
    report(
      ['vlans', index, 'vid'],
      `VID ${vid} lies in spvid-pool ${first}-${last}. Choose another, or move the pool.`,
    );
  });
}

function checkPorts({ ports }: Config, report: Report): void {
  const names = ports.map((port) => port.interface);
  forEachRepeat(names, (name, index) => report(['ports', index], `${name} is listed twice. Keep one entry.`));
  ports.forEach(({ isisTag, isisVid }, index) => {
    if (isisTag === undefined || isisVid !== undefined) return;
    report(['ports', index, 'isis-tag'], 'has no use, as control frames are untagged. Add isis-vid, or remove it.');
  });
}

function checkSpvids(config: Config, report: Report): void {
  const { first, last } = config.spvidPool;
  const isInPool = (vid: number): boolean => vid >= first && vid <= last;
  const baseVids = new Map<number, number>();
  config.vlans.forEach((vlan, index) => {
    if (!('spvid' in vlan)) return;
    if (isEmptyPool(config.spvidPool)) {
      const message = `VID ${vlan.vid} is ${vlan.mode}, whose trees need VIDs, and spvid-pool is none. Give the pool a range.`;
      return report(['vlans', index, 'mode'], message);
    }
    if (typeof vlan.spvid !== 'number') return;
    const { vid, spvid } = vlan;
    const fault = (message: string): void => report(['vlans', index, 'spvid'], message);
    if (!isInPool(spvid))
      fault(`${spvid} lies outside spvid-pool ${first}-${last}. Choose one inside, or move the pool.`);
    else if (baseVids.has(spvid)) fault(`${spvid} is the SPVID of VID ${baseVids.get(spvid)} too. Give each its own.`);
    baseVids.set(spvid, vid);
  });
  // Even with no VLAN that uses the pool: a neighbor may have one before we do.
  config.ports.forEach(({ isisVid }, index) => {
    if (isisVid === undefined || !isInPool(isisVid)) return;
    const message = `VID ${isisVid} lies in spvid-pool ${first}-${last}, where every frame is a customer's. Choose another.`;
    report(['ports', index, 'isis-vid'], message);
  });
}

function checkKeyIds({ authentication: { keys, sendKey } }: Config, report: Report): void {
  const ids = keys.map(({ id }) => id);
  forEachRepeat(ids, (id, index) =>
    report(['authentication', 'keys', index], `two keys have the id ${id}. Give each its own.`),
  );
  if (sendKey === undefined || ids.includes(sendKey)) return;
  report(['authentication', 'send-key'], `no key has the id ${sendKey}. Add it to keys, or name one that is there.`);
}
