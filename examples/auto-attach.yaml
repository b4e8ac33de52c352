# Auto Attach: the server asks for its services. With Open vSwitch running there, and eth0 in its bridge br0:
#   spbd lab deploy examples/auto-attach.yaml
#   ovs-vsctl set interface eth0 lldp:enable=true
#   ovs-vsctl add-aa-mapping br0 1000 20      # granted
#   ovs-vsctl add-aa-mapping br0 2000 30      # refused
#   spbd lab exec a -- spbd show attachments
# docs/protocols/auto-attach.md shows how to start Open vSwitch in the lab.
name: auto-attach
topology:
  nodes:
    a: { auto-attach: [{ interface: eth6, isids: 1000-1999, limit: 8 }] }
    b: { services: [{ isid: 1000, ports: [eth3] }, { isid: 2000, ports: [eth4] }] }
    server: { kind: host }
    h1: { kind: host, ipv4: 192.0.2.1/24 }
    h2: { kind: host, ipv4: 198.51.100.1/24 }
  links:
    - endpoints: ['a:eth1', 'b:eth1']
    - endpoints: ['a:eth6', 'server:eth0']
    - endpoints: ['b:eth3', 'h1:eth0']
    - endpoints: ['b:eth4', 'h2:eth0']
