/**
 * Loaded into a daemon with --import. On SIGWINCH it prints, for the time since the last, in milliseconds: the longest
 * gap between two turns of the event loop, the most CPU time that the loop's thread had in one gap, and all that it had.
 */
import { openSync, readSync } from 'node:fs';
import { isMainThread } from 'node:worker_threads';

if (isMainThread) {
  const [file, bytes] = [openSync('/proc/thread-self/schedstat'), Buffer.alloc(64)];
  const cpuNow = () => parseInt(bytes.toString('latin1', 0, readSync(file, bytes, 0, bytes.length, 0))) / 1e6;
  let [lastAt, lastCpu] = [performance.now(), cpuNow()];
  let figures = { longest: 0, longestCpu: 0, cpu: 0 };
  const turn = () => {
    const [at, cpu] = [performance.now(), cpuNow()];
    figures.longest = Math.max(figures.longest, at - lastAt);
    figures.longestCpu = Math.max(figures.longestCpu, cpu - lastCpu);
    figures.cpu += cpu - lastCpu;
    [lastAt, lastCpu] = [at, cpu];
  };
  setInterval(turn, 2).unref();
  process.on('SIGWINCH', () => {
    turn();
    console.log(JSON.stringify(figures));
    figures = { longest: 0, longestCpu: 0, cpu: 0 };
  });
}
