import js from '@eslint/js';
import globals from 'globals';
import ts from 'typescript-eslint';

/** Top to bottom. A layer may import only from the layers after it. */
const LAYERS = ['library', 'cli', 'api', 'lab', 'daemon', 'protocols', 'bridge', 'forwarding', 'codec'];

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
const sansIo = (layer) => ({
  files: [`${layer}/**/*.ts`],
  rules: {
    ...forbid(above(layer), koffi, io),
    'no-restricted-globals': [
      'error',
      'Date',
      'performance',
      'setTimeout',
      'setInterval',
      'setImmediate',
      'queueMicrotask',
      'process',
    ],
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
      // Protocols add their keys and their state to the core's interfaces.
      '@typescript-eslint/no-empty-object-type': ['error', { allowInterfaces: 'always' }],
    },
  })),
  { files: ['daemon/linux/**/*.ts'], rules: forbid(above('daemon')) },
  ...['protocols', 'bridge', 'forwarding'].map(sansIo),
);
