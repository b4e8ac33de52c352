/** The commands' definitions as plain data. Completion, the man page and the command reference are made from it. */
import type { Argument, Command, Option } from 'commander';

export interface Parameter {
  /** As the usage writes it: `<file>`, or `-c, --config <file>`. */
  readonly term: string;
  /** With the choices and the default. */
  readonly description: string;
  /** Empty for an argument. */
  readonly flags: readonly string[];
  /** The placeholder's name. Undefined for an option that takes no value. */
  readonly value?: string;
  readonly choices?: readonly string[];
  readonly variadic: boolean;
}

export interface Outline {
  /** All its words, as in `spbd lab deploy`. */
  readonly path: string;
  readonly name: string;
  readonly usage: string;
  readonly description: string;
  readonly arguments: readonly Parameter[];
  /** Without `--help`, which every command has. */
  readonly options: readonly Parameter[];
  /** What `--help` prints below the options, laid out already. */
  readonly notes: string;
  readonly commands: readonly Outline[];
}

export function outlineOf(command: Command, above?: string): Outline {
  const help = command.createHelp();
  const path = above === undefined ? command.name() : `${above} ${command.name()}`;
  const options = command.options.filter(({ hidden }) => !hidden);
  const required = options.filter(({ mandatory }) => mandatory).map(({ flags }) => flags.replace(/^-\w, /, ''));
  return {
    path,
    name: command.name(),
    usage: [path, ...required, command.usage()].join(' '),
    description: command.description(),
    arguments: command.registeredArguments.map(argumentOf),
    options: options.map(optionOf),
    notes: notesOf(command),
    commands: help
      .visibleCommands(command)
      .filter((each) => command.commands.includes(each))
      .map((each) => outlineOf(each, path)),
  };
}

/** A command and all below it, each before its subcommands. */
export const allCommands = (outline: Outline): Outline[] => [outline, ...outline.commands.flatMap(allCommands)];

function described({ description, argChoices, defaultValue, defaultValueDescription }: Argument | Option): string {
  const usual = defaultValueDescription ?? (typeof defaultValue === 'object' ? undefined : defaultValue);
  const text = [description, argChoices?.join(', ')].filter(Boolean).join(': ');
  return usual === undefined ? text : `${text} (default: ${usual})`;
}

function argumentOf(argument: Argument): Parameter {
  const { required, variadic, argChoices } = argument;
  const name = `${argument.name()}${variadic ? '...' : ''}`;
  return {
    term: required ? `<${name}>` : `[${name}]`,
    description: described(argument),
    flags: [],
    value: argument.name(),
    choices: argChoices,
    variadic,
  };
}

const optionOf = (option: Option): Parameter => ({
  term: option.flags,
  description: described(option),
  flags: [option.short, option.long].filter((flag) => flag !== undefined),
  value: /[<[](.*?)(\.\.\.)?[>\]]/.exec(option.flags)?.[1],
  choices: option.argChoices,
  variadic: option.variadic,
});

/** Commander gives out the text of `addHelpText` only by printing it. */
function notesOf(command: Command): string {
  const usual = command.configureOutput();
  let printed = '';
  command.configureOutput({ writeOut: (text) => (printed += text) }).outputHelp();
  command.configureOutput(usual);
  return printed.slice(command.helpInformation().length).replace(/^\n+|\s+$/g, '');
}
