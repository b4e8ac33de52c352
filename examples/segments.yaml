# Two shared segments in a row. Both b and c join them, and both d and e lead on to f.
#
#                  +- b -+       +- d -+
#   h1 -- a -- left      right -+      f -- h2        left is a hub, and right an ordinary switch
#                  +- c -+       +- e -+
#
#   spbd lab deploy examples/segments.yaml
#   spbd lab exec b spbd show segments
#   spbd lab exec h1 ping 192.0.2.2
name: segments
topology:
  nodes:
    a: { services: [{ isid: 1000, ports: [eth3] }] }
    b: {}
    c: {}
    d: {}
    e: {}
    f: { services: [{ isid: 1000, ports: [eth3] }] }
    left: { kind: hub }
    right: { kind: switch }
    h1: { kind: host, ipv4: 192.0.2.1/24 }
    h2: { kind: host, ipv4: 192.0.2.2/24 }
  # A bridge's end of a link to a hub or a switch gets "lan: true".
  links:
    - endpoints: ['a:eth1', 'left:to-a']
    - endpoints: ['b:eth1', 'left:to-b']
    - endpoints: ['c:eth1', 'left:to-c']
    - endpoints: ['b:eth2', 'right:to-b']
    - endpoints: ['c:eth2', 'right:to-c']
    - endpoints: ['d:eth1', 'right:to-d']
    - endpoints: ['e:eth1', 'right:to-e']
    - endpoints: ['d:eth2', 'f:eth1']
    - endpoints: ['e:eth2', 'f:eth2']
    - endpoints: ['a:eth3', 'h1:eth0']
    - endpoints: ['f:eth3', 'h2:eth0']
