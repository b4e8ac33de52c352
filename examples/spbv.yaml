# An SPBV VLAN beside an SPBM one, on a ring. Try: spbd lab exec b -- spbd show fdb
name: spbv
topology:
  defaults:
    vlans: [{ vid: 100 }, { vid: 200, mode: spbv }]
  nodes:
    a:
      # Only this bridge's SPVID is configured. The others allocate theirs.
      vlans: [{ vid: 100 }, { vid: 200, mode: spbv, spvid: 3700 }]
      services:
        - { vid: 200, ports: [eth3], groups: ['01:00:5e:01:02:03'] }
        - { isid: 1000, ports: [eth4] }
    b: {}
    c:
      services:
        - { vid: 200, ports: [eth3], groups: [{ address: '01:00:5e:01:02:03', transmit: false }] }
        - { isid: 1000, ports: [eth4] }
    d:
      # Its adopter gives it an SPVID, and the trees of a and c.
      role: s2is
      services: [{ vid: 200, ports: [eth3] }]
    h1: { kind: host, ipv4: 192.0.2.1/24 }
    h2: { kind: host, ipv4: 192.0.2.2/24 }
    h3: { kind: host, ipv4: 192.0.2.3/24 }
    m1: { kind: host, ipv4: 198.51.100.1/24 }
    m2: { kind: host, ipv4: 198.51.100.2/24 }
  links:
    - endpoints: ['a:eth2', 'b:eth1']
    - endpoints: ['b:eth2', 'c:eth1']
    - endpoints: ['c:eth2', 'd:eth1']
    - endpoints: ['d:eth2', 'a:eth1']
    - endpoints: ['a:eth3', 'h1:eth0']
    - endpoints: ['c:eth3', 'h2:eth0']
    - endpoints: ['d:eth3', 'h3:eth0']
    - endpoints: ['a:eth4', 'm1:eth0']
    - endpoints: ['c:eth4', 'm2:eth0']
