# Every key of a topology. A bridge's node, and defaults, hold the keys of bridge.yaml.
name: every-key
topology:
  defaults: { priority: 4096, rpfc: always }
  nodes:
    a:
      kind: bridge
      services: [{ isid: 1000, ports: [eth2] }]
    b: {}
    h: { kind: host, ipv4: 192.0.2.1/24, ipv6: '2001:db8::1/64', mac: '02:00:00:00:01:01' }
  links:
    - { endpoints: ['a:eth1', 'b:eth1'], metric: 20, mtu: 9000 }
    - { endpoints: ['a:eth2', 'h:eth1'] }
