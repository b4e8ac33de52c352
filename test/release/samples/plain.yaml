# Keys with values that the rest of bridge.yaml would forbid.
role: full
isis: { lsp-lifetime: 65535s, lsp-refresh: 1s }
aux-mcid: { vlans: [{ vid: 100, mode: spbv, spvid: auto }] }
ports: [eth1]
