# A full mesh with no routing protocol: the hosts' own ARP and neighbor discovery set up the paths.
# Try: spbd lab exec h1 -- ping -c1 192.0.2.2, then spbd lab link down c:eth3, and ping again.
name: fastpath
topology:
  defaults:
    vlans: [{ vid: 100, mode: fastpath }]
  nodes:
    a: { priority: 4096 }
    b: {}
    c: { services: [{ vid: 100, ports: [eth4] }] }
    d: { services: [{ vid: 100, ports: [eth4] }] }
    h1: { kind: host, ipv4: 192.0.2.1/24, ipv6: '2001:db8::1/64' }
    h2: { kind: host, ipv4: 192.0.2.2/24, ipv6: '2001:db8::2/64' }
  links:
    - endpoints: ['a:eth1', 'b:eth1']
    - endpoints: ['a:eth2', 'c:eth1']
    - endpoints: ['a:eth3', 'd:eth1']
    - endpoints: ['b:eth2', 'c:eth2']
    - endpoints: ['b:eth3', 'd:eth2']
    - endpoints: ['c:eth3', 'd:eth3']
    - endpoints: ['c:eth4', 'h1:eth0']
    - endpoints: ['d:eth4', 'h2:eth0']
