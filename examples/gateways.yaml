# Two services, and two bridges whose hosts route between them. VRRP gives each service one gateway address.
#   spbd lab deploy examples/gateways.yaml
#   spbd lab exec a -- sh examples/gateway/start.sh a 2 &
#   spbd lab exec b -- sh examples/gateway/start.sh b 3 &
#   spbd lab exec h1 -- ping -c 5 198.51.100.10
#   spbd lab node stop a
#   spbd lab exec h1 -- ping -c 5 198.51.100.10    # now through b
#   kill %1 %2
name: gateways
topology:
  defaults:
    services:
      - { isid: 1000, host-interface: svc1000 }
      - { isid: 2000, host-interface: svc2000 }
  nodes:
    a: {}
    b: {}
    c:
      services:
        - { isid: 1000, ports: [eth3] }
        - { isid: 2000, ports: [eth4] }
    h1: { kind: host, ipv4: 192.0.2.10/24, gateway: 192.0.2.1 }
    h2: { kind: host, ipv4: 198.51.100.10/24, gateway: 198.51.100.1 }
  links:
    - endpoints: ['a:eth1', 'b:eth2']
    - endpoints: ['b:eth1', 'c:eth2']
    - endpoints: ['c:eth1', 'a:eth2']
    - endpoints: ['c:eth3', 'h1:eth0']
    - endpoints: ['c:eth4', 'h2:eth0']
