# Service 3000 names its path, a > b > c, and a protection path by d. No bridge has a typed row, and b is an S2IS.
#   spbd lab deploy examples/routed.yaml
#   spbd lab exec a -- spbd show routed-paths
#   spbd lab exec a -- spbd traceroute c --vid 300
name: routed
topology:
  defaults:
    vlans: [100, { vid: 300, mode: static }, { vid: 301, mode: static }]
  nodes:
    a:
      services:
        - { isid: 3000, vid: 300, path: [a, b, c], protection: { vid: 301, path: [a, d, c] }, ports: [eth3] }
    b: { role: s2is }
    c:
      services:
        - { isid: 3000, vid: 300, path: [a, b, c], protection: { vid: 301, path: [a, d, c] }, ports: [eth3] }
    d: {}
    h1: { kind: host, ipv4: 192.0.2.1/24 }
    h2: { kind: host, ipv4: 192.0.2.2/24 }
  links:
    - endpoints: ['a:eth1', 'b:eth1']
    - endpoints: ['b:eth2', 'c:eth1']
    - endpoints: ['a:eth2', 'd:eth1']
    - endpoints: ['d:eth2', 'c:eth2']
    - endpoints: ['a:eth3', 'h1:eth0']
    - endpoints: ['c:eth3', 'h2:eth0']
