/** Set by `npm run test:long`, which also takes the networks that cost minutes. */
export const LONG = Boolean(process.env.SPBD_TEST_LONG);
