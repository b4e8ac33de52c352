/**
 * The ways of writing one value, as JSON Schemas. An editor gives YAML's types to what spbd reads as text, so a number
 * may be quoted, and an area may look like a number. Each allows all that spbd does, and may allow a little more.
 */
import { IsisAddress } from '../../codec/isis/framing.ts';

export type Json = Readonly<Record<string, unknown>>;

/** A pattern has no flags in JSON Schema. Escapes such as `\d` stay as they are. */
const inAnyCase = (source: string): string =>
  source.replace(/\\.|\[.*?\]|[a-z]/g, (part) => (part.length > 1 ? part : `[${part}${part.toUpperCase()}]`));

const matching = (source: string): Json => ({ type: 'string', pattern: `^ *(${inAnyCase(source)}) *$` });

const HEX = '[0-9a-fA-F]';
const WHOLE = `(\\+?\\d+|0x${HEX}+)`;
const DECIMAL = '(\\d+(\\.\\d+)?|\\.\\d+)';
const RANGE = `${WHOLE} *(-|\\.\\.) *${WHOLE}`;
const NUMBER = { type: 'number' };

export const anyText = (least = 1, most?: number): Json[] => [
  { type: 'string', minLength: least, maxLength: most },
  NUMBER,
  { type: 'boolean' },
];

export const integers = (minimum: number, maximum: number): Json[] => [
  { type: 'integer', minimum, maximum },
  matching(WHOLE),
];

/** The editor offers what `enum` lists. */
export const words = (...some: readonly string[]): Json[] => [{ enum: some }, matching(some.join('|'))];

export const FLAG: Json[] = [{ type: 'boolean' }, integers(0, 1)[0], matching('true|yes|on|1|false|no|off|0')];

export const times = (least: number, most: number): Json[] => [
  { type: 'number', minimum: least / 1000, maximum: most / 1000 },
  matching(`${DECIMAL} ?(ms|s|m|min|h)?`),
];

const MAC = [matching(`${HEX}{1,2}([:.-]${HEX}{1,2}){5}|${HEX}{4}([:.-]?${HEX}{4}){2}`), NUMBER];
const TAG = [
  { enum: ['0x88a8', '0x8100'] },
  { enum: [0x88a8, 0x8100, 8100] },
  matching('(0x)?(88a8|8100)|34984|33024'),
];
const ISID = integers(1, 0xfffffe);
const IPV4 = '\\d{1,3}(\\.\\d{1,3}){3}';
const IPV6 = `[0-9a-fA-F.]*:[0-9a-fA-F:.]+`;

function sets(most: number, word: string): Json[] {
  const anyOf = [integers(1, most)[0], matching(`${word}( *[,+] *${word})* *,?`)];
  return [...anyOf, { type: 'array', items: { anyOf }, minItems: 1 }];
}

const quantity = (units: string): Json[] => [{ const: 0 }, matching(`none|0|${DECIMAL} ?(${units})`)];

/**
 * For values that are read by a function of their own, by the end of their key's path. The first that fits counts, and
 * with none any text passes. test/cli/schema.test.ts holds each against its function.
 */
export const NOTATIONS: readonly (readonly [path: RegExp, notation: Json[]])[] = [
  [/\.isis-address$/, [{ enum: Object.values(IsisAddress) }, ...MAC]],
  [/\.(system-id|address|peer|mac)$/, MAC],
  [/\.(interfaces?|host-interface|out|lags\.name)$/, [matching('[^ /]+'), ...anyText().slice(1)]],
  [/\.(b-tag|isis-tag)$/, TAG],
  [/\.(isid|leaf-isid)$/, ISID],
  [/\.isids$/, sets(0xfffffe, `(${WHOLE}|${RANGE})`)],
  [/\.vlan$/, [{ enum: ['untagged'] }, ...sets(4094, `(untagged|${WHOLE}|${RANGE})`)]],
  [/\.spvid$/, [...words('auto', 'none'), ...integers(1, 4094)]],
  [/\.spvid-pool$/, [...words('none'), matching(RANGE)]],
  [/\.continuity$/, [...words('off', '10ms', '100ms', '1s'), { enum: [false, 'false'] }]],
  [/\.enforce$/, [...FLAG, ...words('hellos')]],
  [/\.area$/, [matching(`(${HEX}{2})+(\\.(${HEX}{2})+)*`), NUMBER]],
  [/\.ect-data\.data$/, [matching(`(0x)?(${HEX}{2})+`), NUMBER]],
  [
    /\.ect$/,
    [
      ...integers(1, 16),
      matching(`(link|hash|spread)-([1-9]|1[0-6])|(0x)?${HEX}{2}([-:]?${HEX}{2}){3}`),
      // An identifier with no hyphens.
      { type: 'integer', minimum: 0x10000 },
    ],
  ],
  [/\.api\.listen$/, [integers(1, 0xffff)[0], matching(`((localhost|${IPV4}|\\[.+\\]):)?\\d+`)]],
  [/\.ports\.ipv4$/, [matching(IPV4)]],
  [/\.ipv4$/, [matching(`${IPV4}/\\d+`)]],
  [/\.ipv6$/, [matching(`${IPV6}/\\d+`)]],
  [/\.gateway$/, [matching(`${IPV4}|${IPV6}`)]],
  [/\.endpoints$/, [matching('[^:]*:[^:/]+')]],
  [/\.links\.(delay|jitter)$/, quantity('us|ms|s')],
  [/\.links\.loss$/, quantity('%')],
  [/\.links\.rate$/, quantity('kbit|mbit|gbit')],
];
