/** spbd(1), from the outline of the commands. */
import { ABBREVIATIONS, ENVIRONMENT, EXIT_STATUS, FILES, HELP, OTHER_STATUS, sentence } from './command-facts.js';

const ESCAPES = { '\\': '\\e', '-': '\\-', "'": '\\(aq', '"': '\\(dq', '~': '\\(ti', '^': '\\(ha', '`': '\\(ga' };

const literal = (text) =>
  text
    .replace(/[\\\-'"~^`]/g, (character) => ESCAPES[character])
    .replace(/[\u0080-\uffff]/g, (other) => `\\[u${other.charCodeAt(0).toString(16).toUpperCase().padStart(4, '0')}]`)
    .replace(/^\./gm, '\\&.');

const prose = (text) => literal(text).replace(/\\\(ga(.*?)\\\(ga/g, '\\fB$1\\fR');

/** What is typed as it stands is bold, and a placeholder is in italics. */
const typed = (term) => `\\fB${literal(term).replace(/<(.*?)>|(\[.*?\])/g, '\\fI$1$2\\fB')}\\fR`;

const item = ([term, meaning]) => ['.TP', typed(term), prose(meaning) || '\\&'];

const parameters = (command) =>
  [...command.arguments, ...command.options].flatMap(({ term, description }) => item([term, description]));

function section(command) {
  const { path, usage, description, notes } = command;
  // A line that is not indented begins a paragraph, and indented ones are laid out by hand.
  const blocks = notes.match(/(^ .*\n?)+|(^\S.*\n?)+/gm) ?? [];
  return [
    `.SS ${literal(path)}`,
    typed(usage),
    '.PP',
    prose(sentence(description)),
    ...parameters(command),
    ...blocks.flatMap((block) =>
      block.startsWith(' ') ? ['.PP', '.nf', literal(block.trimEnd()), '.fi'] : ['.PP', literal(block.trimEnd())],
    ),
  ];
}

/** `commands` begins with spbd itself. `date` is a day, as 2026-01-31. */
export function manPage([program, ...commands], version, date) {
  const lines = [
    `.TH SPBD 1 ${date} "spbd ${version}" "User Commands"`,
    '.nh',
    '.ad l',
    '.ds AD l',
    '.SH NAME',
    `spbd \\- ${literal(program.description)}`,
    '.SH SYNOPSIS',
    typed('spbd <command> [options] [arguments]'),
    '.SH DESCRIPTION',
    prose(
      '`spbd run` makes a Linux machine one bridge of a fabric that carries Ethernet services over shortest paths. ' +
        'The other commands look at a running bridge or change it, check files, and build or simulate whole networks.',
    ),
    '.PP',
    prose(ABBREVIATIONS),
    '.SH OPTIONS',
    prose(HELP),
    ...parameters(program),
    '.SH COMMANDS',
    ...commands.flatMap(section),
    '.SH EXIT STATUS',
    ...EXIT_STATUS.flatMap(item),
    '.PP',
    prose(OTHER_STATUS),
    '.SH ENVIRONMENT',
    ...ENVIRONMENT.flatMap(item),
    '.SH FILES',
    ...FILES.flatMap(item),
    '.SH SEE ALSO',
    '\\fBip\\fR(8), \\fBbridge\\fR(8), \\fBsystemctl\\fR(1)',
    '.PP',
    prose('The manual begins at `docs/README.md` in the package.'),
  ];
  return `${lines.join('\n')}\n`;
}
