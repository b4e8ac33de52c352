/** What an operator is told about the bridges that the order has found. */

const MOST_VIDS_TOLD = 8;

/** VLANs that only one end of a link has do not cross it. The others do. */
export function vidMismatch(ours: readonly number[], theirs: readonly number[]): string | undefined {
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
  return differences.length > 0 ? `the Fastpath VLANs differ (${differences.join('; ')})` : undefined;
}

function vidsThatAre(vids: readonly number[], where: string): string[] {
  const more = vids.length > MOST_VIDS_TOLD ? ` and ${vids.length - MOST_VIDS_TOLD} more` : '';
  return vids.length > 0 ? [`${vids.slice(0, MOST_VIDS_TOLD).join(', ')}${more} ${where}`] : [];
}
