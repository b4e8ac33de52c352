import { printable } from '../../codec/text.ts';

export type Cell = string | number | boolean | null | undefined | readonly (string | number)[];

/** Column headings, each with the way to read its cell from a row. */
export type Columns<Row> = Record<string, (row: Row) => Cell>;

function cellText(cell: Cell): string {
  if (typeof cell === 'boolean') return cell ? 'yes' : 'no';
  const text = Array.isArray(cell) ? cell.join(',') : String(cell ?? '');
  return text === '' ? '-' : printable(text);
}

/** Lays rows out in aligned columns, numbers to the right. Cells are made safe for a terminal. */
export function formatTable<Row>(rows: readonly Row[], columns: Columns<Row>): string {
  const laidOut = Object.entries(columns).map(([heading, read]) => {
    const cells = rows.map(read);
    const texts = [heading.toUpperCase(), ...cells.map(cellText)];
    const width = texts.reduce((widest, text) => Math.max(widest, text.length), 0);
    const numeric = cells.some((cell) => typeof cell === 'number');
    return texts.map((text) => (numeric ? text.padStart(width) : text.padEnd(width)));
  });
  const line = (index: number): string =>
    laidOut
      .map((column) => column[index])
      .join('  ')
      .trimEnd();
  return Array.from({ length: rows.length + 1 }, (_, index) => line(index)).join('\n');
}

/** Indented JSON in which no character can drive a terminal. */
export function formatJson(value: unknown, indent = 2): string {
  return JSON.stringify(value, null, indent).replace(
    /[\u007f-\u009f\u2028-\u202e\u2066-\u2069]/g,
    (character) => `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`,
  );
}

export const hex = (value: number, digits: number): string => `0x${value.toString(16).padStart(digits, '0')}`;

export const marked = (name: string | null, local: boolean): string | null => (local ? `${name ?? ''} *`.trim() : name);

/** The two largest units, as 3h05m. */
export function span(seconds: number): string {
  const pair = (large: number, unit: string, small: number, smallUnit: string): string =>
    `${Math.floor(large)}${unit}${String(Math.floor(small)).padStart(2, '0')}${smallUnit}`;
  if (seconds < 60) return `${seconds}s`;
  if (seconds < 3600) return pair(seconds / 60, 'm', seconds % 60, 's');
  if (seconds < 86400) return pair(seconds / 3600, 'h', (seconds / 60) % 60, 'm');
  return pair(seconds / 86400, 'd', (seconds / 3600) % 24, 'h');
}

export const formatRows = <Row>(rows: readonly Row[], whenEmpty: string, columns: Columns<Row>): string =>
  rows.length === 0 ? whenEmpty : formatTable(rows, columns);
