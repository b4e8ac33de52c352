/**
 * A reporter for Node's test runner. It prints as `spec` does, less the totals, and appends each outcome as a line of
 * JSON to the file that SPBD_TEST_OUTCOMES names, for the summary of the whole run.
 */
import { appendFileSync } from 'node:fs';
import { relative } from 'node:path';
import { Readable } from 'node:stream';
import { spec } from 'node:test/reporters';

const TOTAL = /^(tests|suites|pass|fail|cancelled|skipped|todo|duration_ms) [\d.]+$/;

function outcomeOf(type, { skip, todo }) {
  if (skip || todo) return 'skipped';
  return type === 'test:pass' ? 'passed' : 'failed';
}

async function* record(events) {
  const titles = [];
  for await (const event of events) {
    const { type, data } = event;
    // Starts and ends are reported in the order of the source, one file after another.
    if (type === 'test:start') titles.splice(data.nesting, Infinity, data.name);
    if (type === 'test:fail' || (type === 'test:pass' && data.details.type !== 'suite')) {
      const name = [relative('.', data.file ?? '.'), ...titles.slice(0, data.nesting), data.name].join(' > ');
      appendFileSync(process.env.SPBD_TEST_OUTCOMES, `${JSON.stringify({ name, outcome: outcomeOf(type, data) })}\n`);
    }
    if (!(type === 'test:diagnostic' && data.nesting === 0 && TOTAL.test(data.message))) yield event;
  }
}

export default async function* reporter(events) {
  yield* Readable.from(record(events)).compose(new spec());
}
