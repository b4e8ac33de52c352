/** Which test files run, on which datapath, and in which process. */

const netns = (...names) => names.map((name) => `test/netns/${name}.test.ts`);

/** These choose their own datapaths, or give the kernel no frame to forward. */
const RUN_ONCE = netns(
  ...['read-back', 'tls'],
  ...['authentication', 'differential', 'fairness', 'frr', 'host-rules', 'kernel', 'kernel-tables', 'lab', 'links'],
  ...['merged-frames', 'monitoring', 'restart', 'rfc6329', 'troubleshooting', 'tutorials', 'web'],
);
/** What the userspace datapath does in its own way. That it decides as the kernel does is the differential test's job. */
const ALWAYS_TWICE = netns('backbone', 'isolation', 'load', 'ports', 'wire');
/** Each takes a minute or more of a core. */
const LONG_ONLY = netns('abilene', 'fairness', 'features', 'troubleshooting');

/** The files of each folder share a process, which loads and warms up the product once. They keep no global state. */
const SHARING = ['protocols/spb', 'protocols', 'bridge', 'forwarding', 'codec', 'lab'].map((name) => `test/${name}/`);

const onNamespaces = (file) => file.startsWith('test/netns/');

/** Returns `{files, datapath}` for each process. With `all`, nothing is left out for its cost. */
export function planRuns(files, datapath, all) {
  const isTwice = (file) => (all ? !RUN_ONCE.includes(file) : ALWAYS_TWICE.includes(file));
  const labs = files
    .filter((file) => onNamespaces(file) && (all || !LONG_ONLY.includes(file)))
    .flatMap((file) =>
      [datapath, ...(isTwice(file) ? ['userspace'] : [])].map((datapath) => ({ files: [file], datapath })),
    );
  const groups = new Map(SHARING.map((folder) => [folder, []]));
  for (const file of files.filter((each) => !onNamespaces(each))) {
    const key = SHARING.find((folder) => file.startsWith(folder)) ?? file;
    groups.set(key, [...(groups.get(key) ?? []), file]);
  }
  const others = [...groups.values()].filter((some) => some.length > 0).map((some) => ({ files: some, datapath }));
  const isShared = (run) => run.files.length > 1;
  // The namespace tests go first, so that the run does not end by waiting for a daemon on idle cores.
  return [...labs, ...others.filter(isShared), ...others.filter((run) => !isShared(run))];
}
