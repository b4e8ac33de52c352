/** The header, and the lists beside the map. */
import { hasMap, Refusal, roleOf, type LagRow, type Readings, type SegmentRow, type Structure } from './client.ts';
import { byId, counted, fill, html } from './dom.ts';
import type { Network } from './network.ts';
import { list, MOST_ROWS, row } from './rows.ts';

const SYSTEM_ID = /\b[0-9a-f]{2}(?::[0-9a-f]{2}){5}\b/g;

function age(seconds: number): string {
  if (seconds < 120) return `${seconds} s`;
  if (seconds < 7200) return `${Math.floor(seconds / 60)} min`;
  return seconds < 172_800 ? `${Math.floor(seconds / 3600)} h` : `${Math.floor(seconds / 86_400)} d`;
}

const clock = (time: Date): string => time.toLocaleTimeString([], { hour12: false });

export function showHeader(name: string, facts: string[], figures: Record<string, string | number>): void {
  document.title = `${name} · spbd`;
  fill(byId('name'), [name]);
  fill(byId('identity'), [facts.join(' · ')]);
  fill(
    byId('figures'),
    Object.entries(figures).map(([label, value]) =>
      html('div', '', html('dt', '', label), html('dd', '', String(value))),
    ),
  );
}

export function segmentRow(title: string, { designated, designatedName, neighbors, problem }: SegmentRow): HTMLElement {
  const leader = designated ? `The designated IS is ${designatedName ?? designated}.` : 'There is no designated IS.';
  return row(problem || !designated ? 'warn' : 'good', title, counted(neighbors + 1, 'bridge'), problem ?? leader);
}

export function lagRow(title: string, { id, mode, state, members, twin, twinReady }: LagRow): HTMLElement {
  const isWhole = state === 'up' && members.every((member) => member.state === 'distributing');
  const tone = state === 'down' ? 'error' : isWhole || state === 'standby' ? 'good' : 'warn';
  const notes = members.map((member) => `${member.port} ${member.state}`);
  if (id !== null)
    notes.push(twin ? `${mode} with ${twin}${twinReady ? '' : ', which is not ready'}` : 'no twin in reach');
  return row(tone, title, state, notes.join(' · '));
}

export function showReadings({ summary, neighbors, adoptions, drops, segments, lags }: Readings): void {
  const full = summary.role === 'full';
  const facts = [roleOf(summary), summary.systemId, `${summary.datapath} datapath`];
  showHeader(summary.name, [...facts, ...(summary.overload ? ['overloaded'] : [])], {
    ...(hasMap(summary) && { Bridges: summary.bridges }),
    Neighbors: summary.neighbors,
    'FDB rows': summary.rows,
    MACs: summary.macs,
    Uptime: age(summary.uptime),
  });
  list(
    'problems',
    summary.problems.map((problem, index) => row('warn', problem, '', summary.problemCodes[index])),
  );
  list(
    'segments',
    segments.map((segment) => segmentRow(segment.port, segment)),
  );
  list(
    'lags',
    lags.map((lag) => lagRow(lag.name, lag)),
  );

  const neighborRows = neighbors.map(({ name, systemId, port, state, since, problem }) => {
    const tone = state === 'down' ? 'error' : state === 'up' && problem === null ? 'good' : 'warn';
    return row(tone, name ?? systemId, `${port} · ${state} ${age(since)}`, problem);
  });
  list('neighbors', neighborRows, 'No neighbor is heard.');

  const adoptionRows = adoptions.map(({ name, systemId, adopter, adopterName, state, rows, problem }) => {
    const party = full ? (name ?? systemId) : adopter ? `By ${adopterName ?? adopter}` : 'No adopter';
    return row(state === 'adopted' ? 'good' : 'warn', party, `${state} · ${counted(rows, 'row')}`, problem);
  });
  list('adoptions', adoptionRows);

  const dropRows = drops
    .toSorted((a, b) => b.frames - a.frames)
    .map(({ port, reason, frames, meaning }) => row('warn', `${reason} on ${port}`, frames.toLocaleString(), meaning));
  list('drops', dropRows, 'No frame has been dropped.');
}

export function showEvents({ events }: Structure, { nodes }: Network): void {
  // An ID in brackets follows its name already.
  const named = (id: string, at: number, message: string): string =>
    message[at - 1] !== '(' && nodes.get(id)?.local === false ? nodes.get(id)!.name : id;
  const latest = events.toSorted((a, b) => b.id - a.id).slice(0, MOST_ROWS + 1);
  const today = new Date().toDateString();
  const rows = latest.map(({ level, message, time }) => {
    const at = new Date(time);
    return row(
      level,
      message.replace(SYSTEM_ID, named),
      at.toDateString() === today ? clock(at) : at.toLocaleDateString(),
    );
  });
  list('events', rows, 'Nothing has happened yet.');
}

let heardAt: Date | undefined;

export function showLive(): void {
  heardAt = new Date();
  showConnection(true, 'Live');
}

/** `server` names what has not answered. */
export function showLost(error: Error, server: string): void {
  const cause = error instanceof Refusal ? error.message : `No connection to ${server}.`;
  showConnection(false, heardAt ? `${cause} This is how things stood at ${clock(heardAt)}.` : cause);
}

function showConnection(live: boolean, text: string): void {
  document.body.classList.toggle('offline', !live);
  fill(byId('connection'), [text]);
}
