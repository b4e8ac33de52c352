/** docs/reference/commands.md, from the outline of the commands. */
import { ABBREVIATIONS, ENVIRONMENT, EXIT_STATUS, FILES, HELP, OTHER_STATUS, sentence } from './command-facts.js';

export const REFERENCE = new URL('../docs/reference/commands.md', import.meta.url);

const INTRODUCTION = [
  '# Commands',
  '<!-- "npm run build:reference" writes this page from the definitions in cli/. -->',
  `${HELP} \`man spbd\` has the same as this page. [The command line](../operate/command-line.md) is about ` +
    'completion, watching a table, and editors.',
  ABBREVIATIONS,
];

const cell = (text) => text.replaceAll('|', '\\|');
/** A description is plain text, in which Markdown must find nothing of its own. */
const plain = (text) => text.replace(/[\\*<[$]/g, '\\$&');
const code = (text) => `\`${text}\``;

const table = (headings, rows) =>
  [`| ${headings.join(' | ')} |`, '|---|---|', ...rows.map((row) => `| ${row.map(cell).join(' | ')} |`)].join('\n');

const facts = (heading, rows) =>
  table(
    [heading, 'Meaning'],
    rows.map(([name, meaning]) => [code(name), meaning]),
  );

const link = ({ path }) => `[${code(path)}](#${path.replaceAll(' ', '-')})`;

const index = (commands) =>
  table(
    ['Command', 'Does'],
    commands.map((each) => [link(each), plain(each.description)]),
  );

function section(command) {
  const { path, usage, description, notes, commands } = command;
  const rows = [...command.arguments, ...command.options].map(({ term, description }) => [term, plain(description)]);
  return [
    `${'#'.repeat(path.split(' ').length)} ${path}`,
    plain(sentence(description)),
    `\`\`\`text\n${usage}\n\`\`\``,
    rows.length > 0 && facts('Argument or option', rows),
    commands.length > 0 && index(commands),
    notes && `\`\`\`text\n${notes}\n\`\`\``,
  ].filter(Boolean);
}

/** `commands` begins with spbd itself. */
export function commandReference([program, ...commands]) {
  const blocks = [
    ...INTRODUCTION,
    index(program.commands),
    '`spbd --version` prints the version.',
    ...commands.flatMap(section),
    ...['## Exit status', facts('Status', EXIT_STATUS), OTHER_STATUS],
    ...['## Environment', facts('Variable', ENVIRONMENT)],
    ...['## Files', facts('Path', FILES)],
  ];
  return `${blocks.join('\n\n')}\n`;
}
