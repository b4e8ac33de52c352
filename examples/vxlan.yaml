# One end of a fabric that spans two machines over IP. This is 198.51.100.1; the other has the addresses swapped.
#   ip link add vx1 mtu 1526 type vxlan id 100 local 198.51.100.1 remote 203.0.113.1 dstport 4789 nolearning
#   spbd run --config examples/vxlan.yaml
# The network between them should have an MTU of 1576. docs/how-to/vxlan.md says what happens with less.
ports:
  - vx1
services:
  - isid: 1000
    ports: [eth2]
