import js from '@eslint/js';
import globals from 'globals';
import ts from 'typescript-eslint';

/** Top to bottom. A layer may import only from the layers after it. */
const LAYERS = ['library', 'cli', 'api', 'lab', 'daemon', 'forwarding', 'codec'];

const above = (layer) => ({
  regex: `^(\\.\\./)+(${['test', ...LAYERS.slice(0, LAYERS.indexOf(layer))].join('|')})/`,
  message: `Imports run downwards only: ${LAYERS.join(' > ')}.`,
});
const koffi = { regex: '^koffi$', message: 'Only daemon/linux calls the kernel.' };
const io = {
  regex: '^node:(fs|net|dgram|http|timers|perf_hooks|child_process)|/(linux|store)/',
  message: 'A bridge owns no socket, file or clock: it is handed frames, link events and the time.',
};
const forbid = (...patterns) => ({ 'no-restricted-imports': ['error', { patterns }] });
const sansIo = (layer, files) => ({
  files,
  rules: {
    ...forbid(above(layer), koffi, io),
    'no-restricted-globals': ['error', 'Date', 'performance', 'setTimeout', 'setInterval', 'setImmediate', 'process'],
    'no-restricted-properties': ['error', { object: 'Math', property: 'random' }],
  },
});

export default ts.config(
  { ignores: ['dist'] },
  js.configs.recommended,
  ts.configs.recommended,
  { languageOptions: { globals: globals.node }, rules: { eqeqeq: 'error' } },
  { files: ['bin/*.js'], rules: { '@typescript-eslint/no-require-imports': 'off' } },
  ...LAYERS.map((layer) => ({
    files: [`${layer}/**/*.ts`],
    rules: {
      ...forbid(above(layer), koffi),
      '@typescript-eslint/explicit-function-return-type': ['error', { allowExpressions: true }],
    },
  })),
  { files: ['daemon/linux/**/*.ts'], rules: forbid(above('daemon')) },
  sansIo('forwarding', ['forwarding/**/*.ts']),
  sansIo('daemon', ['daemon/*.ts', 'daemon/{isis,oam,roles,views}/**/*.ts']),
  { files: ['daemon/client.ts'], rules: forbid(above('daemon'), koffi) },
);
