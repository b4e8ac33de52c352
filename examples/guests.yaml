# Whatever is called tap* or guest* on a bridge joins service 1000, with no reload. To add a guest as a container would:
#   spbd lab deploy examples/guests.yaml
#   spbd lab exec a -- ip link add name guest2 type veth peer name eth0 netns spbd-guests-h3
#   spbd lab exec h3 -- sh -c 'ip address add 192.0.2.3/24 dev eth0; ip link set dev eth0 up'
#   spbd lab exec h3 -- ping -c 3 192.0.2.2
#   spbd lab exec a -- spbd show guests
name: guests
topology:
  defaults:
    services:
      - isid: 1000
        ports: ['tap*', { interface: 'guest*', flood-limit: 1000 }]
  nodes:
    a: {}
    b: {}
    h1: { kind: host, ipv4: 192.0.2.1/24 }
    h2: { kind: host, ipv4: 192.0.2.2/24 }
    h3: { kind: host }
  links:
    - endpoints: ['a:eth1', 'b:eth1']
    - endpoints: ['a:guest1', 'h1:eth0']
    - endpoints: ['b:guest1', 'h2:eth0']
