/** What an operator is told about the bridges that the order has found. */
import { listSome } from '../../codec/text.ts';
import type { AnnouncedVlans, VlanSettings } from '../../codec/fastpath/order.ts';

const MOST_VIDS_TOLD = 8;

export const LOOPED_BACK = 'it has our system ID: the port is looped back, or two bridges share a system-id';

export const announcedVlans = (vlans: readonly VlanSettings[]): AnnouncedVlans => ({
  vids: vlans.map(({ vid }) => vid),
  settings: vlans.map(({ vid, mode, loopPrevention }) => ({ vid, mode, loopPrevention })),
});

export function vlanMismatch(ours: AnnouncedVlans, theirs: AnnouncedVlans): string | undefined {
  const told = new Map(theirs.settings?.map((each) => [each.vid, each]));
  const differing = (key: keyof VlanSettings, name: string, outcome: string): string | undefined => {
    const our = ours.settings?.find((each) => (told.get(each.vid) ?? each)[key] !== each[key]);
    return (
      our &&
      `its VID ${our.vid} has ${name} ${told.get(our.vid)![key]}, and ours has ${our[key]}, so ${outcome}: give both the same ${name}`
    );
  };
  return (
    differing('mode', 'mode', 'no frame passes') ??
    vidMismatch(ours.vids, theirs.vids) ??
    differing('loopPrevention', 'loop-prevention', 'frames may loop or be lost')
  );
}

/** VLANs that only one end of a link has do not cross it. The others do. */
function vidMismatch(ours: readonly number[], theirs: readonly number[]): string | undefined {
  const [here, there] = [new Set(ours), new Set(theirs)];
  const differences = [
    vidsThatAre(
      ours.filter((vid) => !there.has(vid)),
      'only here',
    ),
    vidsThatAre(
      theirs.filter((vid) => !here.has(vid)),
      'only at the neighbor',
    ),
  ].flat();
  return differences.length > 0
    ? `the Fastpath VLANs differ (${differences.join('; ')}): give both the same vlans`
    : undefined;
}

function vidsThatAre(vids: readonly number[], where: string): string[] {
  return vids.length > 0 ? [`${listSome(vids, MOST_VIDS_TOLD)} ${where}`] : [];
}
