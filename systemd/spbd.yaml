# A first /etc/spbd/spbd.yaml. The manual's reference/configuration.md describes every key.
# The area, the region and the VLANs must be the same on every bridge. Left out, they are those of "spbd run --port".

# Backbone ports lead to other SPB bridges.
ports: [eth1]

# A service is one Ethernet segment, joining every port in the network that has its I-SID.
# This machine loses its own use of these ports, so do not name the one by which you log in.
services:
  - isid: 1000
    ports: [eth2]
