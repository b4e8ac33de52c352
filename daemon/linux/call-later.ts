/** The arguments of the calls that have not returned. koffi holds none, so V8 would free a buffer that one has yet to read. */
const held = new Set<unknown[]>();

/** Calls a C function on a thread of Node's pool. */
export function callLater(call: { async(...args: unknown[]): unknown }, ...args: unknown[]): Promise<number> {
  held.add(args);
  return new Promise<number>((resolve, reject) => {
    call.async(...args, (error: Error | null, result: number) => (error ? reject(error) : resolve(result)));
  }).finally(() => held.delete(args));
}
