# Alert rules for spbd. Test them with "promtool test rules alerts.test.yaml".
groups:
  - name: spbd
    rules:
      - alert: SpbdDown
        expr: up{job="spbd"} == 0
        for: 1m
        labels: { severity: critical }
        annotations:
          summary: '{{ $labels.instance }} does not answer.'
          description: 'Look at its log, and at api.listen.'

      - alert: SpbdBackbonePortDown
        expr: spbd_port_up == 0 and ignoring (kind) spbd_port_info{kind="backbone"}
        for: 1m
        labels: { severity: warning }
        annotations:
          summary: '{{ $labels.port }} on {{ $labels.instance }} is down or missing.'
          description: 'Run "spbd show ports".'

      - alert: SpbdAdjacencyDown
        expr: spbd_adjacency_up == 0 and spbd_port_up == 1
        for: 1m
        labels: { severity: warning }
        annotations:
          summary: '{{ $labels.port }} on {{ $labels.instance }} has carrier but no adjacency.'
          description: '"spbd show neighbors" says why.'

      - alert: SpbdAdjacencyFlapping
        expr: increase(spbd_adjacency_changes_total[10m]) > 6
        labels: { severity: warning }
        annotations:
          summary: 'The adjacency of {{ $labels.port }} on {{ $labels.instance }} keeps changing.'
          description: '"spbd show events" gives each cause.'

      - alert: SpbdFastpathNeighborDown
        expr: spbd_fastpath_neighbor_up == 0 and spbd_port_up == 1 unless spbd_adjacency_up == 0
        for: 1m
        labels: { severity: warning }
        annotations:
          summary: '{{ $labels.port }} on {{ $labels.instance }} has carrier but no Fastpath neighbor.'
          description: '"spbd show neighbors" says why.'

      - alert: SpbdFastpathOrderFlapping
        expr: increase(spbd_fastpath_order_changes_total[10m]) > 6
        labels: { severity: warning }
        annotations:
          summary: 'The place of {{ $labels.instance }} in the Fastpath order keeps changing.'
          description: 'Each change closes its ports for a moment. Look in "spbd show events" for a link that flaps.'

      - alert: SpbdMtuTooSmall
        expr: spbd_port_mtu_too_small == 1
        for: 1m
        labels: { severity: warning }
        annotations:
          summary: '{{ $labels.port }} on {{ $labels.instance }} cannot carry full-size frames.'
          description: '"spbd show summary" gives the command that mends it.'

      # Only reasons that mean a fault. Others, such as chain-end and link-local, are counted in a healthy network.
      # Every change of topology drops a few frames as rpfc, so the drops must outlast the window.
      - alert: SpbdDroppingFrames
        expr: rate(spbd_dropped_frames_total{reason=~"rpfc|unknown-destination|no-tree|table-full|too-big|bad-pdu|bad-offload|receive-overflow|send-failed"}[2m]) > 0
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: '{{ $labels.port }} on {{ $labels.instance }} keeps dropping frames: {{ $labels.reason }}.'
          description: '"spbd show drops" explains the reason.'

      - alert: SpbdMacTableFull
        expr: rate(spbd_service_unlearnt_frames_total[2m]) > 0
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: 'Service {{ $labels.isid }} on {{ $labels.instance }} has no room for more MACs.'
          description: 'Raise mac-limit or macs.limit.'

      - alert: SpbdMacsMoving
        expr: rate(spbd_service_mac_moves_total[2m]) > 10
        for: 2m
        labels: { severity: warning }
        annotations:
          summary: 'MACs keep moving in service {{ $labels.isid }} on {{ $labels.instance }}.'
          description: 'Look for a loop between customer ports.'

      - alert: SpbdOrphan
        expr: spbd_orphan == 1
        for: 1m
        labels: { severity: critical }
        annotations:
          summary: '{{ $labels.instance }} is an S2IS with no adopter.'
          description: 'Its customers are cut off from the backbone. "spbd show adoptions" says why.'

      - alert: SpbdRoleFlapping
        expr: increase(spbd_role_changes_total[30m]) > 4
        labels: { severity: warning }
        annotations:
          summary: '{{ $labels.instance }} keeps changing its role.'
          description: 'Mend the link that flaps, or set role to full.'

      - alert: SpbdDatabaseFull
        expr: spbd_database_full == 1
        labels: { severity: critical }
        annotations:
          summary: 'The link-state database of {{ $labels.instance }} is full.'
          description: 'Look in "spbd show database" for a bridge with too many LSPs.'

      - alert: SpbdNotSettling
        expr: max_over_time(spbd_settled[5m]) == 0
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: '{{ $labels.instance }} does not settle.'
          description: 'Look in "spbd show database" for a sequence number that keeps rising, or with Fastpath in "spbd show repairs".'

      - alert: SpbdProblems
        expr: spbd_problems > 0
        for: 15m
        labels: { severity: info }
        annotations:
          summary: '{{ $labels.instance }} reports a lasting problem.'
          description: 'Run "spbd show summary".'

      - alert: SpbdStoreFailing
        expr: spbd_store_failing == 1
        for: 1m
        labels: { severity: critical }
        annotations:
          summary: '{{ $labels.instance }} cannot write its state.'
          description: 'Forwarding goes on. Look at the disk that holds state-dir.'

      - alert: SpbdReloadFailing
        expr: spbd_reload_failing == 1
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: '{{ $labels.instance }} refused its configuration file.'
          description: 'It would not start with that file. Run "spbd reload --dry-run".'

      - alert: SpbdInternalError
        expr: increase(spbd_internal_errors_total[15m]) > 0
        labels: { severity: warning }
        annotations:
          summary: '{{ $labels.instance }} met a bug.'
          description: 'Please report it, with the trace from the log.'

      - alert: SpbdLinkFlapping
        expr: increase(spbd_continuity_failures_total[15m]) > 2
        labels: { severity: warning }
        annotations:
          summary: '{{ $labels.port }} of {{ $labels.instance }} keeps failing its continuity checks.'
          description: 'Run "spbd show continuity", and check the link.'

      - alert: SpbdLagDegraded
        expr: spbd_lag_usable_members < spbd_lag_members
        for: 2m
        labels: { severity: warning }
        annotations:
          summary: 'The LAG {{ $labels.lag }} of {{ $labels.instance }} has a member out of use.'
          description: 'Run "spbd show lags" and "spbd show problems".'

      - alert: SpbdLagTwinLost
        # A LAG that has had no twin for a day is taken to be meant so.
        expr: spbd_lag_twin_ready == 0 and max_over_time(spbd_lag_twin_ready[1d]) == 1
        for: 2m
        labels: { severity: warning }
        annotations:
          summary: 'The other bridge of the LAG {{ $labels.lag }} on {{ $labels.instance }} is out of reach or out of use.'
          description: 'Run "spbd show lags" on both. If both are up, the fabric is partitioned.'

      - alert: SpbdAttachmentRefused
        expr: spbd_auto_attach_refused_requests > 0 or increase(spbd_auto_attach_ignored_frames_total[2m]) > 0
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: 'A client on {{ $labels.port }} of {{ $labels.instance }} does not get a service that it asks for.'
          description: 'Run "spbd show problems".'

      - alert: SpbdAttachmentsChurning
        expr: increase(spbd_auto_attach_changes_total[15m]) > 100
        labels: { severity: warning }
        annotations:
          summary: 'A client on {{ $labels.port }} of {{ $labels.instance }} keeps changing its services.'
          description: 'Run "spbd show attachments", and look at the client.'

      - alert: SpbdSaturated
        expr: rate(spbd_busy_seconds_total[2m]) > 0.9
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: '{{ $labels.instance }} has no time to spare.'
          description: 'Look for a storm, or spread the load.'

      - alert: SpbdHostInterfaceDown
        expr: spbd_host_interface_up == 0
        for: 1m
        labels: { severity: warning }
        annotations:
          summary: 'The host-interface {{ $labels.port }} of {{ $labels.instance }} is down or could not be made.'
          description: 'Run "spbd show ports".'

      - alert: SpbdGuestsWaiting
        expr: spbd_guests{state="over-limit"} > 0
        for: 1m
        labels: { severity: warning }
        annotations:
          summary: '{{ $labels.instance }} has no room for more guests of {{ $labels.pattern }}.'
          description: 'Run "spbd show guests", and raise guest-limit.'
