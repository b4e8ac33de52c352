/** Certificates that are made for one test, by the commands of docs/how-to/tls.md. */
import { execFileSync } from 'node:child_process';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';

const NEW_KEY = '-newkey ec -pkeyopt ec_paramgen_curve:P-256 -noenc';

export class Authority {
  constructor(readonly directory) {
    this.openssl(`req -x509 ${NEW_KEY} -keyout ca.key -out ca.pem -days 3650 -subj /CN=spbd-ca`);
    this.file = join(directory, 'ca.pem');
    this.pem = readFileSync(this.file, 'utf8');
  }

  openssl(line) {
    return execFileSync('openssl', line.split(' '), { cwd: this.directory, stdio: 'pipe' });
  }

  /** With 0 `days` it has expired at once. */
  issue(name, { days = 365, names = 'IP:127.0.0.1' } = {}) {
    writeFileSync(join(this.directory, 'names'), `subjectAltName=${names}\n`);
    this.openssl(`req ${NEW_KEY} -keyout ${name}.key -out ${name}.csr -subj /CN=${name}`);
    this.openssl(`x509 -req -in ${name}.csr -CA ca.pem -CAkey ca.key -extfile names -days ${days} -out ${name}.pem`);
    return { certFile: join(this.directory, `${name}.pem`), keyFile: join(this.directory, `${name}.key`) };
  }
}
