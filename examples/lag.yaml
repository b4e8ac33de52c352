# A site with a LAG to two bridges, which have no link between them. The site's switch is played by a bridge with no
# backbone port, so the host needs no bonding driver. To fail over:
#   spbd lab deploy examples/lag.yaml
#   spbd lab exec a -- spbd show lags
#   spbd lab exec h1 -- ping -c 3 192.0.2.2
#   spbd lab link down a:eth5
#   spbd lab exec h1 -- ping -c 3 192.0.2.2
name: lag
topology:
  nodes:
    a: { lags: [{ name: rack, id: 7, interfaces: [eth5] }], services: [{ isid: 1000, ports: [rack] }] }
    b: { lags: [{ name: rack, id: 7, interfaces: [eth5] }], services: [{ isid: 1000, ports: [rack] }] }
    c: { services: [{ isid: 1000, ports: [eth3] }] }
    site: { lags: [{ name: uplink, interfaces: [eth1, eth2] }], services: [{ isid: 1, ports: [uplink, eth3] }] }
    h1: { kind: host, ipv4: 192.0.2.1/24 }
    h2: { kind: host, ipv4: 192.0.2.2/24 }
  links:
    - endpoints: ['a:eth1', 'c:eth1']
    - endpoints: ['b:eth1', 'c:eth2']
    - endpoints: ['c:eth3', 'h1:eth0']
    - endpoints: ['a:eth5', 'site:eth1']
    - endpoints: ['b:eth5', 'site:eth2']
    - endpoints: ['site:eth3', 'h2:eth0']
