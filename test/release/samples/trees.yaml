# The keys of mode fastpath-trees, which cannot share a bridge with mode spbv.
name: trees
datapath: userspace
vlans: [{ vid: 400, mode: fastpath-trees, loop-prevention: up-down, spvid: 3602 }]
ports: [eth1]
