/** What may be typed at each place of a command line. Each shell's script carries this table, and walks it. */
import { allCommands, type Outline, type Parameter } from '../outline.ts';

/** A word that begins with `@` names a source that the shell asks when Tab is pressed. */
export type Offer = readonly [word: string, description?: string];

/** By the name of the placeholder, so a new `<file>` is completed without a word here. */
const SOURCES: readonly (readonly [placeholder: RegExp, source: string])[] = [
  [/(^|-)file$|^topology$/, '@files'],
  [/^dir(ectory)?$/, '@directories'],
  [/^interface$/, '@interfaces'],
  [/^(node|end|other-end)$/, '@nodes'],
  [/^lab$/, '@labs'],
];

function valuesOf({ choices, value }: Parameter): Offer[] {
  const words = choices ?? SOURCES.filter(([placeholder]) => placeholder.test(value!)).map(([, source]) => source);
  return words.map((word) => [word]);
}

/**
 * A place is a command's words, a slash, and one of:
 *
 *   commands   its subcommands
 *   options    its options
 *   --flag     the value of that option; an option that takes none has no place
 *   0, 1, ...  that argument
 *   rest       any later argument
 */
export function offersOf(program: Outline): Map<string, Offer[]> {
  const offers = new Map<string, Offer[]>();
  for (const { path, commands, options, arguments: positional } of allCommands(program)) {
    const add = (place: string | number, words: Offer[]): unknown => offers.set(`${path}/${place}`, words);
    const flags = options.flatMap(({ flags, description }) => flags.map((flag): Offer => [flag, description]));
    const subcommands = commands.map(({ name, description }): Offer => [name, description]);
    add('options', [...flags, ['--help', 'print the usage']]);
    if (subcommands.length > 0) add('commands', subcommands);
    for (const option of options) if (option.value) for (const flag of option.flags) add(flag, valuesOf(option));
    positional.forEach((argument, index) => add(argument.variadic ? 'rest' : index, valuesOf(argument)));
  }
  return offers;
}

/** For bash and zsh. */
export const quoted = (text: string): string => `'${text.replaceAll("'", "'\\''")}'`;
