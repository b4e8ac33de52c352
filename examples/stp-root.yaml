# The fabric as the root of a site's spanning tree. The switch blocks its uplink to b. To fail over:
#   spbd lab deploy examples/stp-root.yaml
#   spbd lab exec switch -- sh -c 'ip link add name br0 up type bridge stp_state 1 forward_delay 400'
#   spbd lab exec switch -- sh -c 'for p in eth0 eth1 eth2; do ip link set dev $p master br0; done'
#   spbd lab exec h1 -- ping -c 12 192.0.2.2
#   spbd lab link down a:eth3
#   spbd lab exec h1 -- ping -c 12 192.0.2.2    # the Linux bridge runs STP, and takes two forward delays
#   spbd lab exec b -- spbd show stp
name: stp-root
topology:
  defaults:
    stp-forward-delay: 4s
  nodes:
    a: { services: [{ isid: 1000, ports: [{ interface: eth3, stp: root }] }] }
    b: { services: [{ isid: 1000, ports: [{ interface: eth3, stp: root }] }] }
    c: { services: [{ isid: 1000, ports: [eth3] }] }
    switch: { kind: host }
    h1: { kind: host, ipv4: 192.0.2.1/24 }
    h2: { kind: host, ipv4: 192.0.2.2/24 }
  links:
    - endpoints: ['a:eth1', 'b:eth2']
    - endpoints: ['b:eth1', 'c:eth2']
    - endpoints: ['c:eth1', 'a:eth2']
    - endpoints: ['c:eth3', 'h1:eth0']
    - endpoints: ['a:eth3', 'switch:eth0']
    - endpoints: ['b:eth3', 'switch:eth1']
    - endpoints: ['switch:eth2', 'h2:eth0']
