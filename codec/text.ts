/** Escapes control and direction-changing characters, so that text from a neighbor cannot drive a terminal. */
export function printable(text: string): string {
  return text.replace(/[\p{Cc}\u2028-\u202e\u2066-\u2069]/gu, (character) => {
    const code = character.charCodeAt(0).toString(16);
    return code.length <= 2 ? `\\x${code.padStart(2, '0')}` : `\\u${code}`;
  });
}

/** As "1, 2 and 5 more". */
export const listSome = (things: readonly (string | number)[], most: number): string =>
  things.slice(0, most).join(', ') + (things.length > most ? ` and ${things.length - most} more` : '');

export const counted = (count: number, one: string, many = `${one}s`): string => `${count} ${count === 1 ? one : many}`;
