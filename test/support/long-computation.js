/** Loaded into a daemon with --import. On SIGURG it holds the event loop for a second, making garbage, and then says so. */
import { isMainThread } from 'node:worker_threads';

if (isMainThread) {
  process.on('SIGURG', () => {
    const kept = [];
    for (let [count, end] = [0, performance.now() + 1000]; performance.now() < end; count++)
      kept[count % 100_000] = { count };
    console.log('done');
  });
}
