/** Metrics and drop reasons, from a scrape. A bridge has a series, at zero, for every reason. */

/** Labels whose values come from a fixed set, which queries and alerts spell out. */
const CLOSED = ['kind', 'type', 'level', 'verdict', 'cause', 'outcome', 'role'];

export function metrics(scrape) {
  const facts = {};
  for (const [, name, type] of scrape.matchAll(/^# TYPE (\S+) (\S+)$/gm)) facts[name] = type;
  for (const [, name, labels] of scrape.matchAll(/^(\w+)\{(.*)\} /gm)) {
    for (const [, label, value] of labels.matchAll(/(\w+)="(.*?)"/g)) {
      facts[`${name}{${label}}`] = 'label';
      if (CLOSED.includes(label)) facts[`${name}{${label}} = ${value}`] = 'choice';
    }
  }
  return facts;
}

export function dropReasons(scrape) {
  const series = scrape.matchAll(/^spbd_dropped_frames_total\{.*\breason="(.*?)"/gm);
  return Object.fromEntries([...series].map(([, reason]) => [reason, 'drop reason']));
}
