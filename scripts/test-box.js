/** `npm run test:box [6.1|6.12]` runs the package under systemd in an emulated guest. It takes minutes, and needs root. */
import { fail, run, setUp } from './setup.js';

if (process.getuid() !== 0 || process.arch !== 'x64') fail('npm run test:box needs root, on Debian 12 for amd64.');
setUp('box');
process.exitCode = run(process.execPath, [
  '--import',
  'tsx',
  '--test-reporter=spec',
  'test/box/box.slow.ts',
  ...process.argv.slice(2),
]);
