# Fastpath takes the path on which a flood arrives first: here three fast links, and not the one slow link.
#   spbd lab deploy examples/fastpath-delay.yaml
#   spbd lab exec h1 -- ping -c3 192.0.2.2     # about 6 ms, by b and c
#   spbd lab link down b c
#   spbd lab exec h1 -- ping -c3 192.0.2.2     # about 400 ms, straight from a to d
name: fastpath-delay
topology:
  defaults:
    vlans: [{ vid: 100, mode: fastpath }]
  nodes:
    a: { services: [{ vid: 100, ports: [eth3] }] }
    # A ring has one prohibited turn, opposite its root. With b as the root it is at d, and both ways are open.
    b: { priority: 4096 }
    c: {}
    d: { services: [{ vid: 100, ports: [eth3] }] }
    h1: { kind: host, ipv4: 192.0.2.1/24 }
    h2: { kind: host, ipv4: 192.0.2.2/24 }
  links:
    - { endpoints: ['a:eth1', 'd:eth1'], delay: 200ms }
    - { endpoints: ['a:eth2', 'b:eth1'], delay: 1ms }
    - { endpoints: ['b:eth2', 'c:eth1'], delay: 1ms }
    - { endpoints: ['c:eth2', 'd:eth2'], delay: 1ms }
    - endpoints: ['a:eth3', 'h1:eth0']
    - endpoints: ['d:eth3', 'h2:eth0']
