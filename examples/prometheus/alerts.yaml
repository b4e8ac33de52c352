# Alert rules for spbd. Test them with "promtool test rules alerts.test.yaml".
# A box is named by its instance. The bridges of a lab share one, and are named by the label "bridge".
groups:
  - name: spbd
    rules:
      - alert: SpbdDown
        expr: up{job="spbd"} == 0 or spbd_lab_bridge_up == 0
        for: 1m
        labels: { severity: critical }
        annotations:
          summary: '{{ or $labels.bridge $labels.instance }} does not answer.'
          description: 'Look at its log, and at api.listen. In a lab, run "spbd lab inspect".'

      - alert: SpbdBackbonePortDown
        expr: spbd_port_up == 0 and ignoring (kind) spbd_port_info{kind="backbone"}
        for: 1m
        labels: { severity: warning }
        annotations:
          summary: '{{ $labels.port }} on {{ or $labels.bridge $labels.instance }} is down or missing.'
          description: 'Run "spbd show ports".'

      - alert: SpbdAdjacencyDown
        expr: spbd_adjacency_up == 0 and spbd_port_up == 1
        for: 1m
        labels: { severity: warning }
        annotations:
          summary: '{{ $labels.port }} on {{ or $labels.bridge $labels.instance }} has carrier but no adjacency.'
          description: '"spbd show neighbors" says why.'

      - alert: SpbdAdjacencyFlapping
        expr: increase(spbd_adjacency_changes_total[10m]) > 6
        labels: { severity: warning }
        annotations:
          summary: 'The adjacency of {{ $labels.port }} on {{ or $labels.bridge $labels.instance }} keeps changing.'
          description: '"spbd show events" gives each cause.'

      - alert: SpbdFastpathNeighborDown
        expr: spbd_fastpath_neighbor_up == 0 and spbd_port_up == 1 unless spbd_adjacency_up == 0
        for: 1m
        labels: { severity: warning }
        annotations:
          summary: '{{ $labels.port }} on {{ or $labels.bridge $labels.instance }} has carrier but no Fastpath neighbor.'
          description: '"spbd show neighbors" says why.'

      - alert: SpbdFastpathOrderFlapping
        expr: increase(spbd_fastpath_order_changes_total[10m]) > 6
        labels: { severity: warning }
        annotations:
          summary: 'The place of {{ or $labels.bridge $labels.instance }} in the Fastpath order keeps changing.'
          description: 'Each change closes its ports for a moment. Look in "spbd show events" for a link that flaps.'

      - alert: SpbdMtuTooSmall
        expr: spbd_port_mtu_too_small == 1
        for: 1m
        labels: { severity: warning }
        annotations:
          summary: '{{ $labels.port }} on {{ or $labels.bridge $labels.instance }} cannot carry full-size frames.'
          description: '"spbd show summary" gives the command that mends it.'

      # Only reasons that mean a fault. Others, such as chain-end and link-local, are counted in a healthy network.
      # Every change of topology drops a few frames as rpfc, so the drops must outlast the window.
      - alert: SpbdDroppingFrames
        expr: rate(spbd_dropped_frames_total{reason=~"rpfc|unknown-destination|no-tree|not-peer|table-full|too-big|bad-pdu|bad-offload|receive-overflow|send-failed"}[2m]) > 0
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: '{{ $labels.port }} on {{ or $labels.bridge $labels.instance }} keeps dropping frames: {{ $labels.reason }}.'
          description: '"spbd show drops" explains the reason.'

      - alert: SpbdMacTableFull
        expr: rate(spbd_service_unlearnt_frames_total[2m]) > 0
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: 'Service {{ $labels.isid }} on {{ or $labels.bridge $labels.instance }} has no room for more MACs.'
          description: 'Raise mac-limit or macs.limit.'

      - alert: SpbdMacsMoving
        expr: rate(spbd_service_mac_moves_total[2m]) > 10
        for: 2m
        labels: { severity: warning }
        annotations:
          summary: 'MACs keep moving in service {{ $labels.isid }} on {{ or $labels.bridge $labels.instance }}.'
          description: 'Look for a loop between customer ports.'

      - alert: SpbdOrphan
        expr: spbd_orphan == 1
        for: 1m
        labels: { severity: critical }
        annotations:
          summary: '{{ or $labels.bridge $labels.instance }} is an S2IS with no adopter.'
          description: 'Its customers are cut off from the backbone. "spbd show adoptions" says why.'

      - alert: SpbdRoleFlapping
        expr: increase(spbd_role_changes_total[30m]) > 4
        labels: { severity: warning }
        annotations:
          summary: '{{ or $labels.bridge $labels.instance }} keeps changing its role.'
          description: 'Mend the link that flaps, or set role to full.'

      - alert: SpbdDatabaseFull
        expr: spbd_database_full == 1
        labels: { severity: critical }
        annotations:
          summary: 'The link-state database of {{ or $labels.bridge $labels.instance }} is full.'
          description: 'Look in "spbd show database" for a bridge with too many LSPs.'

      - alert: SpbdNotSettling
        expr: max_over_time(spbd_settled[5m]) == 0
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: '{{ or $labels.bridge $labels.instance }} does not settle.'
          description: 'Look in "spbd show database" for a sequence number that keeps rising, or with Fastpath in "spbd show repairs".'

      - alert: SpbdProblems
        expr: spbd_problems > 0
        for: 15m
        labels: { severity: info }
        annotations:
          summary: '{{ or $labels.bridge $labels.instance }} reports a lasting problem.'
          description: 'Run "spbd show summary".'

      - alert: SpbdStoreFailing
        expr: spbd_store_failing == 1
        for: 1m
        labels: { severity: critical }
        annotations:
          summary: '{{ or $labels.bridge $labels.instance }} cannot write its state.'
          description: 'Forwarding goes on. Look at the disk that holds state-dir.'

      - alert: SpbdReloadFailing
        expr: spbd_reload_failing == 1
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: '{{ or $labels.bridge $labels.instance }} refused its configuration file.'
          description: 'It would not start with that file. Run "spbd reload --dry-run".'

      - alert: SpbdInternalError
        expr: increase(spbd_internal_errors_total[15m]) > 0
        labels: { severity: warning }
        annotations:
          summary: '{{ or $labels.bridge $labels.instance }} met a bug.'
          description: 'Please report it, with the trace from the log.'

      - alert: SpbdLinkFlapping
        expr: increase(spbd_continuity_failures_total[15m]) > 2
        labels: { severity: warning }
        annotations:
          summary: '{{ $labels.port }} of {{ or $labels.bridge $labels.instance }} keeps failing its continuity checks.'
          description: 'Run "spbd show continuity", and check the link.'

      - alert: SpbdLagDegraded
        expr: spbd_lag_usable_members < spbd_lag_members
        for: 2m
        labels: { severity: warning }
        annotations:
          summary: 'The LAG {{ $labels.lag }} of {{ or $labels.bridge $labels.instance }} has a member out of use.'
          description: 'Run "spbd show lags" and "spbd show problems".'

      - alert: SpbdLagTwinLost
        # A LAG that has had no twin for a day is taken to be meant so.
        expr: spbd_lag_twin_ready == 0 and max_over_time(spbd_lag_twin_ready[1d]) == 1
        for: 2m
        labels: { severity: warning }
        annotations:
          summary: 'The other bridge of the LAG {{ $labels.lag }} on {{ or $labels.bridge $labels.instance }} is out of reach or out of use.'
          description: 'Run "spbd show lags" on both. If both are up, the fabric is partitioned.'

      - alert: SpbdAttachmentRefused
        expr: spbd_auto_attach_refused_requests > 0 or increase(spbd_auto_attach_ignored_frames_total[2m]) > 0
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: 'A client on {{ $labels.port }} of {{ or $labels.bridge $labels.instance }} does not get a service that it asks for.'
          description: 'Run "spbd show problems".'

      - alert: SpbdAttachmentsChurning
        expr: increase(spbd_auto_attach_changes_total[15m]) > 100
        labels: { severity: warning }
        annotations:
          summary: 'A client on {{ $labels.port }} of {{ or $labels.bridge $labels.instance }} keeps changing its services.'
          description: 'Run "spbd show attachments", and look at the client.'

      - alert: SpbdSaturated
        expr: rate(spbd_busy_seconds_total[2m]) > 0.9
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: '{{ or $labels.bridge $labels.instance }} has no time to spare.'
          description: 'Look for a storm, or spread the load.'

      - alert: SpbdHostInterfaceDown
        expr: spbd_host_interface_up == 0
        for: 1m
        labels: { severity: warning }
        annotations:
          summary: 'The host-interface {{ $labels.port }} of {{ or $labels.bridge $labels.instance }} is down or could not be made.'
          description: 'Run "spbd show ports".'

      - alert: SpbdGuestsWaiting
        expr: spbd_guests{state="over-limit"} > 0
        for: 1m
        labels: { severity: warning }
        annotations:
          summary: '{{ or $labels.bridge $labels.instance }} has no room for more guests of {{ $labels.pattern }}.'
          description: 'Run "spbd show guests", and raise guest-limit.'

      # An upgrade with "spbd restart" is one start, and going back is another.
      - alert: SpbdRestarting
        expr: changes(spbd_process_start_time_seconds[30m]) > 2
        labels: { severity: warning }
        annotations:
          summary: '{{ or $labels.bridge $labels.instance }} keeps starting again.'
          description: 'Look at the end of its log before each start.'

      - alert: SpbdSlowPathDown
        expr: spbd_problem{code="slow-path-down"} > 0
        for: 1m
        labels: { severity: critical }
        annotations:
          summary: 'The kernel datapath of {{ or $labels.bridge $labels.instance }} cannot reach the daemon.'
          description: '"spbd show problems" gives the cause and the mend.'

      - alert: SpbdIdentityClash
        expr: spbd_problem{code=~"duplicate-system-id|source-id-clash"} > 0
        for: 2m
        labels: { severity: critical }
        annotations:
          summary: '{{ or $labels.bridge $labels.instance }} has the ID of another bridge: {{ $labels.code }}.'
          description: '"spbd show problems" gives the cause and the mend.'

      - alert: SpbdServiceMismatch
        expr: spbd_problem{code=~"service-mismatch|isid-clash|etree-mismatch|vlan-disputed|service-floodless|overload-cut"} > 0
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: 'A service on {{ or $labels.bridge $labels.instance }} cannot reach all its members: {{ $labels.code }}.'
          description: '"spbd show problems" gives the cause and the mend.'

      - alert: SpbdEctFailed
        expr: spbd_problem{code="ect-failed"} > 0
        for: 2m
        labels: { severity: critical }
        annotations:
          summary: 'An ECT algorithm has failed on {{ or $labels.bridge $labels.instance }}.'
          description: '"spbd show problems" gives the cause and the mend.'

      - alert: SpbdServiceMoveStuck
        expr: spbd_service_moving == 1
        for: 15m
        labels: { severity: warning }
        annotations:
          summary: 'Service {{ $labels.isid }} on {{ or $labels.bridge $labels.instance }} does not finish its move to another B-VID.'
          description: '"spbd show moves" says what it waits for.'

      - alert: SpbdNoAgreement
        expr: spbd_problem{code="no-agreement"} > 0
        for: 2m
        labels: { severity: warning }
        annotations:
          summary: 'A neighbor of {{ or $labels.bridge $labels.instance }} does not agree on the topology.'
          description: 'Only the ingress check keeps multicast from looping there. Run "spbd show agreement".'

      - alert: SpbdNoSpvid
        expr: spbd_problem{code=~"spvid-unavailable|spbv-unserved"} > 0
        for: 2m
        labels: { severity: critical }
        annotations:
          summary: '{{ or $labels.bridge $labels.instance }} cannot send into an SPBV VLAN: {{ $labels.code }}.'
          description: '"spbd show problems" gives the cause and the mend.'

      - alert: SpbdStaticRowsDown
        expr: spbd_fdb_static_rows_down > 0
        for: 1m
        labels: { severity: critical }
        annotations:
          summary: 'Static rows on {{ or $labels.bridge $labels.instance }} lead to a port that is out of use.'
          description: 'Nothing routes round it. Compare "spbd show fdb" with "spbd show ports".'

      - alert: SpbdRoutedServiceDown
        expr: spbd_routed_paths_up == 0
        for: 1m
        labels: { severity: critical }
        annotations:
          summary: 'Service {{ $labels.isid }} on {{ or $labels.bridge $labels.instance }} has no path that works.'
          description: '"spbd show routed-paths" names the hop.'

      - alert: SpbdRoutedServiceUnprotected
        expr: spbd_routed_paths_up == 1 and spbd_routed_paths == 2
        for: 2m
        labels: { severity: warning }
        annotations:
          summary: 'Service {{ $labels.isid }} on {{ or $labels.bridge $labels.instance }} has lost one of its two paths.'
          description: '"spbd show routed-paths" names the hop.'

      - alert: SpbdFastpathFull
        expr: spbd_problem{code="fastpath-full"} > 0
        for: 2m
        labels: { severity: warning }
        annotations:
          summary: 'A Fastpath VLAN on {{ or $labels.bridge $labels.instance }} has no room for more locks or paths.'
          description: '"spbd show problems" gives the cause and the mend.'

      - alert: SpbdFastpathTreeUnusable
        expr: spbd_problem{code=~"tree-vid-unavailable|pool-mismatch"} > 0
        for: 2m
        labels: { severity: critical }
        annotations:
          summary: 'A Fastpath tree has no VID that {{ or $labels.bridge $labels.instance }} can use: {{ $labels.code }}.'
          description: '"spbd show problems" gives the cause and the mend.'

      - alert: SpbdFastpathTreeFlapping
        expr: increase(spbd_fastpath_tree_events_total{kind="repaired"}[10m]) > 20
        labels: { severity: warning }
        annotations:
          summary: '{{ or $labels.bridge $labels.instance }} keeps growing its Fastpath tree again.'
          description: 'Look in "spbd show events" on each bridge for a link that flaps.'

      - alert: SpbdContinuityLost
        expr: spbd_continuity_blocked == 1 and spbd_port_up == 1
        for: 1m
        labels: { severity: warning }
        annotations:
          summary: '{{ $labels.port }} on {{ or $labels.bridge $labels.instance }} has carrier but fails its continuity checks.'
          description: 'Run "spbd show continuity", and check the link in both directions.'

      - alert: SpbdContinuityUnchecked
        expr: spbd_problem{code="continuity-unchecked"} > 0
        for: 15m
        labels: { severity: info }
        annotations:
          summary: 'Continuity checks on {{ or $labels.bridge $labels.instance }} cannot watch a link.'
          description: '"spbd show problems" gives the cause and the mend.'

      - alert: SpbdSegmentUnused
        expr: spbd_problem{code=~"segment-unused|segments-ignored|third-speaker"} > 0
        for: 2m
        labels: { severity: warning }
        annotations:
          summary: '{{ or $labels.bridge $labels.instance }} cannot use a shared segment: {{ $labels.code }}.'
          description: '"spbd show problems" gives the cause and the mend.'

      - alert: SpbdSegmentFlapping
        expr: increase(spbd_segment_elections_total[10m]) > 6
        labels: { severity: warning }
        annotations:
          summary: 'The segment on {{ $labels.port }} of {{ or $labels.bridge $labels.instance }} keeps electing another designated IS.'
          description: 'Run "spbd show segments", and look for a bridge that comes and goes.'

      - alert: SpbdLagDown
        expr: spbd_lag_usable_members == 0 unless spbd_lag_twin_ready == 1
        for: 1m
        labels: { severity: critical }
        annotations:
          summary: 'The site behind the LAG {{ $labels.lag }} of {{ or $labels.bridge $labels.instance }} is cut off.'
          description: 'No member is in use here, and no other bridge is known to serve it. Run "spbd show lags".'

      - alert: SpbdLagMismatch
        expr: spbd_problem{code=~"lag-miscabled|lag-mismatch|lag-crowded|lag-needs-standby"} > 0
        for: 2m
        labels: { severity: warning }
        annotations:
          summary: 'A LAG of {{ or $labels.bridge $labels.instance }} is wrongly cabled or configured: {{ $labels.code }}.'
          description: '"spbd show problems" gives the cause and the mend.'

      - alert: SpbdLldpNeighborLost
        expr: spbd_lldp_neighbors == 0 and increase(spbd_lldp_expired_neighbors_total[1h]) > 0 and spbd_port_up == 1
        for: 5m
        labels: { severity: info }
        annotations:
          summary: 'The LLDP neighbor on {{ $labels.port }} of {{ or $labels.bridge $labels.instance }} has fallen silent.'
          description: 'The link is still up. Look at the device there: what it got by Auto Attach ends too.'

      - alert: SpbdStpBoundary
        expr: spbd_problem{code=~"stp-better-root|stp-disputed|stp-cut-off"} > 0
        for: 2m
        labels: { severity: warning }
        annotations:
          summary: 'A port of {{ or $labels.bridge $labels.instance }} cannot be the root of its site: {{ $labels.code }}.'
          description: '"spbd show problems" gives the cause and the mend.'

      - alert: SpbdStpFlapping
        expr: increase(spbd_stp_moves_total[15m]) > 6
        labels: { severity: warning }
        annotations:
          summary: 'The site on {{ $labels.port }} of {{ or $labels.bridge $labels.instance }} keeps changing its uplink.'
          description: 'Each change flushes its services. Run "spbd show stp", and look at the site.'

      - alert: SpbdTopologyChangeStorm
        expr: increase(spbd_service_tcn_flushes_total[15m]) > 30
        labels: { severity: warning }
        annotations:
          summary: 'Topology changes at a site keep flushing service {{ $labels.isid }} on {{ or $labels.bridge $labels.instance }}.'
          description: 'Run "spbd show tcn", and look at the site for a port that flaps.'

      - alert: SpbdCustomerLoop
        expr: spbd_customer_loops > 0
        for: 1m
        labels: { severity: warning }
        annotations:
          summary: '{{ or $labels.bridge $labels.instance }} has found a loop in the cabling of a customer.'
          description: '"spbd show problems" names the ports.'
