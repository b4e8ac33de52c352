name: vendors
mgmt: { network: oob }
topology:
  defaults:
    kind: nokia_srlinux
  kinds:
    nokia_srlinux: { image: 'srlinux:${VERSION:=latest}' }
    linux: { image: alpine }
  groups:
    clients:
      kind: linux
      exec: [ip link set eth1 up]
  nodes:
    srl1:
    srl2: { startup-config: srl2.cfg }
    xr: { kind: cisco_xrd }
    frr: { kind: linux, image: frr }
    lan: { kind: bridge }
    access: { kind: bridge }
    pc1:
      group: clients
      exec:
        - ip addr add 10.0.0.1/24 dev eth1
        - ip -6 a a 2001:db8::1/64 dev eth1
        - sh -c "ip route replace default via 10.0.0.2 && apk add iperf3"
    pc2: { group: clients }
  links:
    - endpoints: ['srl1:e1-1', 'srl2:ethernet-1/1']
    - endpoints: ['srl2:ethernet-1-1', 'xr:GigabitEthernet0/0/0/1']
      mtu: 9000
    - endpoints: ['srl1:e1-2', 'lan:p1']
    - endpoints: ['frr:eth1', 'lan:p2']
    - endpoints: ['xr:eth2', 'access:p3']
    - endpoints: ['pc1:eth1', 'srl1:e1-3']
    - type: veth
      endpoints:
        - { node: pc2, interface: eth1, mac: '02:00:00:00:01:02', ipv4: 10.0.0.2/24 }
        - { node: access, interface: p4 }
    - endpoints: ['srl1:e1-4', 'host:srl1-e1-4']
    - endpoints: ['srl2:e1-4', 'macvlan:enp0s3']
    - { type: dummy, endpoint: { node: srl1, interface: e1-5 } }
