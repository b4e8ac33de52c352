# An edge bridge with two uplinks and two services.
#   spbd check examples/bridge.yaml
#   spbd run --config examples/bridge.yaml
# docs/reference/configuration.md describes every key.

# These must differ on every bridge. Left out, they are the host name and an address that is made once and kept.
# name: edge-1
# system-id: 02:00:00:00:00:01

# These must be the same on every bridge of the network. The values here are the defaults.
area: '00.0000'
region: { name: spbd, revision: 0 }
vlans: # two tie-breaking algorithms, so that services can spread over equal paths
  - { vid: 4051, ect: 1 }
  - { vid: 4052, ect: 2 }

# Backbone ports lead to other SPB bridges.
ports:
  - eth1
  - interface: eth2
    metric: 20 # dearer than the default of 10

# A service is one Ethernet segment, joining every port in the network that has its I-SID.
services:
  - isid: 1000 # on VID 4051, the first of vlans
    ports:
      - eth3 # the whole port, tags and all
  - isid: 2000
    vid: 4052
    mac-limit: 4096
    ports:
      - { interface: eth4, vlan: 20 } # only VLAN 20 of this port
