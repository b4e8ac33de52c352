/** `npm run test:package` installs each kind of package and builds the image for real. It takes minutes, and needs root. */
import { run, setUp } from './setup.js';

setUp('package');
const files = ['install', 'image', 'deb'].map((name) => `test/package/${name}.slow.ts`);
process.exitCode = run(process.execPath, ['--import', 'tsx', '--test', ...process.argv.slice(2), ...files]);
