# Service 1000 is on VID 100, and is to move to VID 200, which has another algorithm.
# docs/how-to/migration.md has the steps.
#   spbd lab deploy examples/migration.yaml
#   spbd lab exec a -- spbd service move 1000 --vid 200
#   spbd lab exec a -- spbd show moves
name: migration
topology:
  defaults:
    vlans:
      - { vid: 100, ect: 1 }
      - { vid: 200, ect: 2 }
  nodes:
    a: { services: [{ isid: 1000, vid: 100, ports: [eth3] }] }
    b: { role: s2is }
    c: { role: s2is, services: [{ isid: 1000, vid: 100, ports: [eth3] }] }
    d: { services: [{ isid: 1000, vid: 100, replication: head-end, ports: [eth3] }] }
    h1: { kind: host, ipv4: 192.0.2.1/24 }
    h2: { kind: host, ipv4: 192.0.2.2/24 }
    h3: { kind: host, ipv4: 192.0.2.3/24 }
  links:
    - endpoints: ['a:eth2', 'b:eth1']
    - endpoints: ['b:eth2', 'c:eth1']
    - endpoints: ['c:eth2', 'd:eth1']
    - endpoints: ['d:eth2', 'a:eth1']
    - endpoints: ['a:eth3', 'h1:eth0']
    - endpoints: ['c:eth3', 'h2:eth0']
    - endpoints: ['d:eth3', 'h3:eth0']
