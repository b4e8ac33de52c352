/** Lets the first letters of a command or a table stand for its name. */
import type { Command } from 'commander';
import { quote } from '../bridge/config/faults.ts';
import { UsageError } from '../bridge/errors.ts';

/** A word that begins no name comes back as it is, for the caller to refuse in its own terms. */
export function spellOut(word: string, names: readonly string[]): string {
  if (word === '' || names.includes(word)) return word;
  const meant = names.filter((name) => name.startsWith(word));
  if (meant.length < 2) return meant[0] ?? word;
  throw new UsageError(`${quote(word)} could be ${meant.slice(0, -1).join(', ')} or ${meant.at(-1)}. Type more of it.`);
}

/** Spells out the words that lead from `command` to one that does something. Whatever follows them is left alone. */
export function spellOutCommands(command: Command, words: readonly string[]): string[] {
  // Where a command takes arguments beside its subcommands, the word may be a value.
  if (words.length === 0 || command.commands.length === 0) return [...words];
  const names = command.registeredArguments.length > 0 ? [] : [...command.commands.map((each) => each.name()), 'help'];
  const name = spellOut(words[0], names);
  const next = name === 'help' ? command : command.commands.find((each) => each.name() === name);
  return next ? [name, ...spellOutCommands(next, words.slice(1))] : [...words];
}
