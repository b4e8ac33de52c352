# Every key of a bridge, but for those in trees.yaml. A bridge runs on each, for the sake of its metrics.
name: every-key
system-id: 02:00:00:00:00:01
priority: 4096
source-id: 77
role: full
datapath: userspace
area: '49.0010'
overload: false
state-dir: state
region: { name: campus, revision: 2 }
spvid-pool: 3600-3999
aux-mcid:
  region: { name: former, revision: 1 }
  spvid-pool: 3500-3999
  vlans: [{ vid: 4051, mode: spbm, ect: 1 }, 4052]
b-tag: '0x88a8'
isis: { hello-interval: 1s, hello-multiplier: 3, lsp-lifetime: 1200s, lsp-refresh: 900s, csnp-interval: 10s }
authentication:
  keys: [{ id: 2, algorithm: hmac-sha-256, file: bridge.key }, bridge.key]
  send-key: 1
  enforce: true
macs: { ageing: 300s, limit: 100000 }
rpfc: { unicast: always, sample: 16, relax-time: 2s }
ect-modules: [algorithm.mjs]
ect-data: [{ ect: 02-00-00-01, data: 01ff }]
vlans:
  - { vid: 4050, mode: spbm, ect: 2 }
  - 4051
  - { vid: 100, mode: spbv, ect: 1, spvid: 3601 }
  - vid: 200
    mode: static
    rows: [{ address: '02:00:00:00:00:02', out: eth2 }]
  - vid: 300
    mode: fastpath
    loop-prevention: up-down
    lock-time: 1s
    path-time: 120s
    repair-time: 1s
    lock-limit: 1000
    path-limit: 1000
    queue-limit: 64
    request-rate: 100
ports:
  - interface: eth1
    metric: 20
    ipv4: 192.0.2.1
    isis-address: 09:00:2b:00:00:05
    isis-vid: 10
    mcid: true
    superframes: false
    shared: false
    link-id: 5
    secondary-metric: 6
    ect-data: [{ ect: 02-00-00-01, data: 01ff }]
  - eth2
services:
  - isid: 1000
    vid: 4051
    transmit: true
    receive: true
    replication: tandem
    mac-limit: 1000
    loop-guard: block
    tcn: snoop
    etree: { leaf-isid: 1001, isolate-roots: false }
    ports: [{ interface: eth3, s-vlan: 5, vlan: 20, leaf: true, snoop-bit: pass }, eth4]
  - vid: 100
    groups: [{ address: '01:00:5e:01:02:03', transmit: true, receive: true }, '01:00:5e:01:02:04']
    ports: [{ interface: eth5, vlan: [untagged, 10-20, 30] }]
  - { isid: 2000, vid: 200, peer: '02:00:00:00:00:02', ports: eth6 }
api: { listen: '127.0.0.1:9329', token-file: bridge.key }
