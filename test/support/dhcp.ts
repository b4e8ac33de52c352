/** A real DHCP server and client on hosts of a lab: dnsmasq, and BusyBox's udhcpc. Neither writes a file. */
import assert from 'node:assert/strict';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { scratch } from './cli.ts';
import { eventually } from './eventually.ts';
import { capture } from './frames.ts';

const SERVER = '192.0.2.1';
const POOL = '192.0.2.100,192.0.2.199';
/** Stands in for Debian's, which would rewrite the machine's resolv.conf. The parent of a script is udhcpc. */
const SCRIPT = `#!/bin/sh
if [ "$1" = bound ]; then ip address add "$ip/$mask" dev "$interface"; fi
echo "event $1 $ip $PPID"
`;

/** Serves on the server's eth0, and gives `device` of `client` the address that it is leased. Both end with the test. */
export async function leaseAddress(t, server, client, device) {
  await server.exec('ip', 'address', 'replace', `${SERVER}/24`, 'dev', 'eth0');
  const dnsmasq = server.start(
    ...['dnsmasq', '--no-daemon', '--conf-file=/dev/null', '--log-facility=-', '--leasefile-ro'],
    ...['--port=0', '--no-resolv', '--no-hosts', '--interface=eth0', `--dhcp-range=${POOL}`, '--no-ping'],
  );
  t.after(() => dnsmasq.stop());
  await dnsmasq.says(/DHCP, IP range/);

  const script = join(scratch(t), 'udhcpc.sh');
  writeFileSync(script, SCRIPT, { mode: 0o755 });
  const answers = await capture(client, device, { filter: 'udp dst port 68' });
  t.after(() => answers.stop());
  const udhcpc = client.start('busybox', 'udhcpc', '-f', '-i', device, '-s', script);
  t.after(() => udhcpc.stop());
  const bound = /event bound (\S+) (\d+)\n/;
  await udhcpc.says(bound);
  const [, address, pid] = bound.exec(udhcpc.output());
  return {
    address,
    /**
     * Ends the client. A renewal is unicast both ways, and every message must have had its answer. That is judged on the
     * wire: udhcpc misses an answer that comes before it has closed the socket that it sent by, and then asks again.
     */
    async renew() {
      process.kill(Number(pid), 'SIGUSR1');
      await udhcpc.says(new RegExp(`event renew ${address} `));
      const { stderr } = await udhcpc.stop();
      const sent = stderr.match(/(broadcasting|sending) \w+/g);
      assert.deepEqual(sent.slice(0, 3), ['broadcasting discover', 'broadcasting select', 'sending renew'], stderr);
      await eventually(() => assert.equal(answers.frames().length, sent.length, stderr));
    },
  };
}
