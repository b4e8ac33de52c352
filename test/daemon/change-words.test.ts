import assert from 'node:assert/strict';
import { test } from 'node:test';
import { inTypedWords } from '../../cli/typed-words.ts';
import * as edits from '../../daemon/config/edits.ts';
import { describeDifferences } from '../../daemon/config/items.ts';
import { parseConfig } from '../../daemon/config/load.ts';
import { checkEdited, itemsOfConfig } from '../../daemon/config/overlay.ts';
import { describeConfig } from '../../daemon/config/schema.ts';

const config = parseConfig({
  vlans: [
    100,
    { vid: 200, mode: 'spbv' },
    { vid: 300, mode: 'static', rows: [{ address: '0200.0000.0009', out: 'eth1' }] },
  ],
  ports: ['eth1'],
  services: [
    { isid: 1000, ports: ['eth3'] },
    { isid: 2000, ports: ['eth4'] },
  ],
});

function outcome(edit, ...args) {
  const document = describeConfig(config);
  try {
    edit(document, ...args);
    return describeDifferences(itemsOfConfig(config), itemsOfConfig(checkEdited(document, config))).join('\n');
  } catch (error) {
    return error.message;
  }
}

test('a refusal names the service and the port that were asked for', () => {
  for (const [expected, ...edit] of [
    [/^service 4000, port eth3: .* belongs to I-SID 1000/, edits.addService, { isid: 4000, ports: ['eth3'] }],
    [
      /^service 1000, port eth4.20: .* I-SID 2000/,
      edits.addCustomerPorts,
      { isid: 1000 },
      [{ interface: 'eth4', vlan: 20 }],
    ],
    [/^service 1000, port eth4: .* I-SID 2000/, edits.putService, { isid: 1000 }, { ports: ['eth4'] }],
    [/^service vid200: replication: VID 200 has mode spbv/, edits.addService, { vid: 200, replication: 'head-end' }],
    [/^service 255: isid: /, edits.addService, { isid: 255 }],
    [/^eth4 is a customer port of service 2000/, edits.addPort, { interface: 'eth4' }],
    [/^A row of static VLAN 300 leads out by eth1/, edits.removePort, 'eth1'],
  ])
    assert.match(outcome(...edit), expected);
});

test('a success leaves out the defaults, and has no JSON', () => {
  const ports = ['eth5', { interface: 'eth6', vlan: 20, 'flood-limit': 5 }];
  assert.equal(
    outcome(edits.addService, { isid: 4000, transmit: false, ports }),
    '+ service 4000: vid 100, transmit false, ports eth5 and eth6.20 (flood-limit 5)',
  );
  assert.equal(outcome(edits.addService, { vid: 200 }), '+ service vid200');
  assert.equal(
    outcome(edits.addCustomerPorts, { isid: 1000 }, ['eth5']),
    '~ service 1000: ports eth3 -> eth3 and eth5',
  );
  assert.equal(outcome(edits.addPort, { interface: 'eth2', metric: 5 }), '+ port eth2: metric 5');
});

test('the command line names the flag that was typed, and no other', () => {
  const options = { macLimit: 0, transmit: false, leafIsid: 7, floodLimit: 0 };
  const said = (refusal) => inTypedWords(refusal, options, { ports: [{ interface: 'a/b' }] });
  assert.equal(said(outcome(edits.addService, { isid: 5, 'mac-limit': 0 })).split(' "')[0], 'service 5: --mac-limit:');
  assert.equal(
    said('service 5: transmit: no.\nservice 5: etree: no.'),
    'service 5: --no-transmit: no.\nservice 5: --leaf-isid: no.',
  );
  assert.equal(said('service 5, port e.2: flood-limit: no.'), 'service 5, port e.2: --flood-limit: no.');
  assert.equal(said('ports.0.interface: no.'), 'port a/b: no.');
  assert.equal(said('service 5: vid: no.'), 'service 5: vid: no.');
});
