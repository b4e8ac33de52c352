# The bridge that writes the state file. It has no system ID, so that it makes one and keeps it.
name: stateful
datapath: userspace
ports: [eth1, eth2]
services: [{ isid: 1000, vid: 4051, ports: [eth3] }]
