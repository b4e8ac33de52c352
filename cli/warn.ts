import { printable } from '../codec/text.ts';

export const warn = (text: string): void => console.error(`spbd: warning: ${printable(text)}`);
