import { libc } from './libc.ts';

/** Whether nobody reads the pipe or socket any more. Node would learn that only by writing to it. */
export function isHungUp(fd: number): boolean {
  // A struct pollfd that asks for no event: errors and hang-ups are reported regardless.
  return libc.poll(Int32Array.of(fd, 0), 1, 0) > 0;
}
