/** The user asked for something that cannot be right, in a flag or a file. The command exits with status 2. */
export class UsageError extends Error {}

/** The state directory could not be read or written. Whatever was asked has not been done. */
export class StoreError extends Error {}

/** The request names something that is not there. */
export class NotFoundError extends UsageError {}

/** The request is well formed, but the bridge's present state rules it out. */
export class ConflictError extends UsageError {}

/** The request is sound, but the bridge cannot act on it as things stand. It may succeed later. */
export class UnavailableError extends Error {}
