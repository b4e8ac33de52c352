/** The lists beside the map are made of these. */
import { byId, fill, html } from './dom.ts';

export const MOST_ROWS = 100;

export type Tone = 'good' | 'info' | 'warn' | 'error' | 'none';

export function row(
  tone: Tone,
  text: Node | string,
  figure: Node | string = '',
  note: string | null = null,
): HTMLElement {
  return html('li', tone, html('p', '', text), html('span', '', figure), note ? html('small', '', note) : '');
}

/** `id` is also the name of the table. A list with no rows and no `none` is hidden. */
export function list(id: string, rows: HTMLElement[], none?: string, most = MOST_ROWS): void {
  cutList(id, rows, `"spbd show ${id}" has the rest.`, most, none);
}

/** `rest` says where the rows beyond `most` are found. */
export function cutList(id: string, rows: HTMLElement[], rest: string, most = MOST_ROWS, none?: string): void {
  const shown = rows.slice(0, most);
  if (rows.length > most) shown.push(row('none', rest));
  if (rows.length === 0 && none) shown.push(row('none', none));
  fill(byId(id), shown);
}
