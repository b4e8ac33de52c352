# In each test, bridge a has the fault and bridge b something harmless that resembles it.
# The project's tests run each a second time, with a and b as bridges of one lab.
rule_files: [alerts.yaml]
tests:
  - name: a silent bridge, but not one missed scrape
    interval: 1m
    input_series:
      - { series: 'up{instance="a", job="spbd"}', values: 0x20 }
      - { series: 'up{instance="b", job="spbd"}', values: 1x19 0 }
      - { series: 'spbd_lab_bridge_up{instance="lab", bridge="c"}', values: 0x20 }
      - { series: 'spbd_lab_bridge_up{instance="lab", bridge="d"}', values: 1x19 0 }
    alert_rule_test:
      - alertname: SpbdDown
        eval_time: 20m
        exp_alerts:
          - exp_labels: { severity: critical, instance: a, job: spbd }
            exp_annotations:
              summary: a does not answer.
              description: 'Look at its log, and at api.listen. In a lab, run "spbd lab inspect".'
          - exp_labels: { severity: critical, instance: lab, bridge: c }
            exp_annotations:
              summary: c does not answer.
              description: 'Look at its log, and at api.listen. In a lab, run "spbd lab inspect".'

  - name: a backbone port that is down, but not a customer port
    interval: 1m
    input_series:
      - { series: 'spbd_port_up{instance="a", port="eth1"}', values: 0x20 }
      - { series: 'spbd_port_up{instance="b", port="eth1"}', values: 0x20 }
      - { series: 'spbd_port_info{instance="a", port="eth1", kind="backbone"}', values: 1x20 }
      - { series: 'spbd_port_info{instance="b", port="eth1", kind="customer"}', values: 1x20 }
    alert_rule_test:
      - alertname: SpbdBackbonePortDown
        eval_time: 20m
        exp_alerts:
          - exp_labels: { severity: warning, instance: a, port: eth1 }
            exp_annotations:
              summary: eth1 on a is down or missing.
              description: 'Run "spbd show ports".'

  - name: no adjacency, unless the port itself is down
    interval: 1m
    input_series:
      - { series: 'spbd_adjacency_up{instance="a", port="eth1"}', values: 0x20 }
      - { series: 'spbd_adjacency_up{instance="b", port="eth1"}', values: 0x20 }
      - { series: 'spbd_port_up{instance="a", port="eth1"}', values: 1x20 }
      - { series: 'spbd_port_up{instance="b", port="eth1"}', values: 0x20 }
    alert_rule_test:
      - alertname: SpbdAdjacencyDown
        eval_time: 20m
        exp_alerts:
          - exp_labels: { severity: warning, instance: a, port: eth1 }
            exp_annotations:
              summary: eth1 on a has carrier but no adjacency.
              description: '"spbd show neighbors" says why.'

  - name: a flapping adjacency, but not one restart of the neighbor
    interval: 1m
    input_series:
      - { series: 'spbd_adjacency_changes_total{instance="a", port="eth1"}', values: 1+2x20 }
      - { series: 'spbd_adjacency_changes_total{instance="b", port="eth1"}', values: 1x15 3x4 }
    alert_rule_test:
      - alertname: SpbdAdjacencyFlapping
        eval_time: 20m
        exp_alerts:
          - exp_labels: { severity: warning, instance: a, port: eth1 }
            exp_annotations:
              summary: The adjacency of eth1 on a keeps changing.
              description: '"spbd show events" gives each cause.'

  - name: a Fastpath port with no neighbor, unless the alert for IS-IS says so
    interval: 1m
    input_series:
      - { series: 'spbd_fastpath_neighbor_up{instance="a", port="eth1"}', values: 0x20 }
      - { series: 'spbd_fastpath_neighbor_up{instance="b", port="eth1"}', values: 0x20 }
      - { series: 'spbd_port_up{instance="a", port="eth1"}', values: 1x20 }
      - { series: 'spbd_port_up{instance="b", port="eth1"}', values: 1x20 }
      - { series: 'spbd_adjacency_up{instance="b", port="eth1"}', values: 0x20 }
    alert_rule_test:
      - alertname: SpbdFastpathNeighborDown
        eval_time: 20m
        exp_alerts:
          - exp_labels: { severity: warning, instance: a, port: eth1 }
            exp_annotations:
              summary: eth1 on a has carrier but no Fastpath neighbor.
              description: '"spbd show neighbors" says why.'

  - name: an order that keeps changing, but not one election
    interval: 1m
    input_series:
      - { series: 'spbd_fastpath_order_changes_total{instance="a"}', values: 0+1x20 }
      - { series: 'spbd_fastpath_order_changes_total{instance="b"}', values: 0x15 2x4 }
    alert_rule_test:
      - alertname: SpbdFastpathOrderFlapping
        eval_time: 20m
        exp_alerts:
          - exp_labels: { severity: warning, instance: a }
            exp_annotations:
              summary: The place of a in the Fastpath order keeps changing.
              description: 'Each change closes its ports for a moment. Look in "spbd show events" for a link that flaps.'

  - name: a small MTU
    interval: 1m
    input_series:
      - { series: 'spbd_port_mtu_too_small{instance="a", port="eth1"}', values: 1x20 }
      - { series: 'spbd_port_mtu_too_small{instance="b", port="eth1"}', values: 0x20 }
    alert_rule_test:
      - alertname: SpbdMtuTooSmall
        eval_time: 20m
        exp_alerts:
          - exp_labels: { severity: warning, instance: a, port: eth1 }
            exp_annotations:
              summary: eth1 on a cannot carry full-size frames.
              description: '"spbd show summary" gives the command that mends it.'

  - name: lasting faulty drops, but neither a reconvergence nor healthy drops
    interval: 1m
    input_series:
      - { series: 'spbd_dropped_frames_total{instance="a", port="eth1", reason="rpfc"}', values: 0+5x20 }
      - { series: 'spbd_dropped_frames_total{instance="b", port="eth1", reason="rpfc"}', values: 0x18 900 900 }
      - { series: 'spbd_dropped_frames_total{instance="a", port="eth1", reason="chain-end"}', values: 0+9000x20 }
      - { series: 'spbd_dropped_frames_total{instance="a", port="eth1", reason="link-local"}', values: 0+9000x20 }
    alert_rule_test:
      - alertname: SpbdDroppingFrames
        eval_time: 20m
        exp_alerts:
          - exp_labels: { severity: warning, instance: a, port: eth1, reason: rpfc }
            exp_annotations:
              summary: 'eth1 on a keeps dropping frames: rpfc.'
              description: '"spbd show drops" explains the reason.'

  - name: a MAC table that is full, but not one that was
    interval: 1m
    input_series:
      - { series: 'spbd_service_unlearnt_frames_total{instance="a", isid="1000"}', values: 0+5x20 }
      - { series: 'spbd_service_unlearnt_frames_total{instance="b", isid="1000"}', values: 70x20 }
    alert_rule_test:
      - alertname: SpbdMacTableFull
        eval_time: 20m
        exp_alerts:
          - exp_labels: { severity: warning, instance: a, isid: '1000' }
            exp_annotations:
              summary: Service 1000 on a has no room for more MACs.
              description: 'Raise mac-limit or macs.limit.'

  - name: a customer loop, but not hosts that roam
    interval: 1m
    input_series:
      - { series: 'spbd_service_mac_moves_total{instance="a", isid="1000"}', values: 0+6000x20 }
      - { series: 'spbd_service_mac_moves_total{instance="b", isid="1000"}', values: 0+30x20 }
    alert_rule_test:
      - alertname: SpbdMacsMoving
        eval_time: 20m
        exp_alerts:
          - exp_labels: { severity: warning, instance: a, isid: '1000' }
            exp_annotations:
              summary: MACs keep moving in service 1000 on a.
              description: 'Look for a loop between customer ports.'

  - name: an orphan, but not a change of adopter
    interval: 1m
    input_series:
      - { series: 'spbd_orphan{instance="a"}', values: 1x20 }
      - { series: 'spbd_orphan{instance="b"}', values: 0x19 1 }
    alert_rule_test:
      - alertname: SpbdOrphan
        eval_time: 20m
        exp_alerts:
          - exp_labels: { severity: critical, instance: a }
            exp_annotations:
              summary: a is an S2IS with no adopter.
              description: 'Its customers are cut off from the backbone. "spbd show adoptions" says why.'

  - name: a flapping role, but not one election
    interval: 1m
    input_series:
      - { series: 'spbd_role_changes_total{instance="a"}', values: 0+1x20 }
      - { series: 'spbd_role_changes_total{instance="b"}', values: 0x10 2x9 }
    alert_rule_test:
      - alertname: SpbdRoleFlapping
        eval_time: 20m
        exp_alerts:
          - exp_labels: { severity: warning, instance: a }
            exp_annotations:
              summary: a keeps changing its role.
              description: 'Mend the link that flaps, or set role to full.'

  - name: a full database
    interval: 1m
    input_series:
      - { series: 'spbd_database_full{instance="a"}', values: 1x20 }
      - { series: 'spbd_database_full{instance="b"}', values: 0x20 }
    alert_rule_test:
      - alertname: SpbdDatabaseFull
        eval_time: 20m
        exp_alerts:
          - exp_labels: { severity: critical, instance: a }
            exp_annotations:
              summary: The link-state database of a is full.
              description: 'Look in "spbd show database" for a bridge with too many LSPs.'

  - name: a bridge that never settles, but not a busy one
    interval: 1m
    input_series:
      - { series: 'spbd_settled{instance="a"}', values: 0x20 }
      - { series: 'spbd_settled{instance="b"}', values: 0x16 1 0 0 0 }
    alert_rule_test:
      - alertname: SpbdNotSettling
        eval_time: 20m
        exp_alerts:
          - exp_labels: { severity: warning, instance: a }
            exp_annotations:
              summary: a does not settle.
              description: 'Look in "spbd show database" for a sequence number that keeps rising, or with Fastpath in "spbd show repairs".'

  - name: a lasting problem, but not a fresh one
    interval: 1m
    input_series:
      - { series: 'spbd_problems{instance="a"}', values: 2x20 }
      - { series: 'spbd_problems{instance="b"}', values: 0x15 1x4 }
    alert_rule_test:
      - alertname: SpbdProblems
        eval_time: 20m
        exp_alerts:
          - exp_labels: { severity: info, instance: a }
            exp_annotations:
              summary: a reports a lasting problem.
              description: 'Run "spbd show summary".'

  - name: a failing store
    interval: 1m
    input_series:
      - { series: 'spbd_store_failing{instance="a"}', values: 1x20 }
      - { series: 'spbd_store_failing{instance="b"}', values: 0x20 }
    alert_rule_test:
      - alertname: SpbdStoreFailing
        eval_time: 20m
        exp_alerts:
          - exp_labels: { severity: critical, instance: a }
            exp_annotations:
              summary: a cannot write its state.
              description: 'Forwarding goes on. Look at the disk that holds state-dir.'

  - name: a bad file, unless it is soon mended
    interval: 1m
    input_series:
      - { series: 'spbd_reload_failing{instance="a"}', values: 1x20 }
      - { series: 'spbd_reload_failing{instance="b"}', values: 0x15 1 1 1 0 0 }
    alert_rule_test:
      - alertname: SpbdReloadFailing
        eval_time: 20m
        exp_alerts:
          - exp_labels: { severity: warning, instance: a }
            exp_annotations:
              summary: a refused its configuration file.
              description: 'It would not start with that file. Run "spbd reload --dry-run".'

  - name: the first bug, but not an old one
    interval: 1m
    input_series:
      - { series: 'spbd_internal_errors_total{instance="a"}', values: 0x18 1 1 }
      - { series: 'spbd_internal_errors_total{instance="b"}', values: 1x20 }
    alert_rule_test:
      - alertname: SpbdInternalError
        eval_time: 20m
        exp_alerts:
          - exp_labels: { severity: warning, instance: a }
            exp_annotations:
              summary: a met a bug.
              description: 'Please report it, with the trace from the log.'

  - name: a link that keeps failing its continuity checks, but not one that failed once
    interval: 1m
    input_series:
      - { series: 'spbd_continuity_failures_total{instance="a",port="eth1"}', values: 0+1x20 }
      - { series: 'spbd_continuity_failures_total{instance="a",port="eth2"}', values: 0x18 1 1 }
    alert_rule_test:
      - alertname: SpbdLinkFlapping
        eval_time: 20m
        exp_alerts:
          - exp_labels: { severity: warning, instance: a, port: eth1 }
            exp_annotations:
              summary: eth1 of a keeps failing its continuity checks.
              description: 'Run "spbd show continuity", and check the link.'

  - name: a LAG that has lost a member
    interval: 1m
    input_series:
      - { series: 'spbd_lag_members{instance="a",lag="rack"}', values: 2x20 }
      - { series: 'spbd_lag_usable_members{instance="a",lag="rack"}', values: 2x10 1x10 }
      - { series: 'spbd_lag_members{instance="a",lag="lone"}', values: 2x20 }
      - { series: 'spbd_lag_usable_members{instance="a",lag="lone"}', values: 2x20 }
    alert_rule_test:
      - alertname: SpbdLagDegraded
        eval_time: 20m
        exp_alerts:
          - exp_labels: { severity: warning, instance: a, lag: rack }
            exp_annotations:
              summary: The LAG rack of a has a member out of use.
              description: 'Run "spbd show lags" and "spbd show problems".'

  - name: a LAG that has lost its twin, but not one that never had a twin
    interval: 1m
    input_series:
      - { series: 'spbd_lag_twin_ready{instance="a",lag="rack"}', values: 1x10 0x10 }
      - { series: 'spbd_lag_twin_ready{instance="a",lag="lone"}', values: 0x20 }
    alert_rule_test:
      - alertname: SpbdLagTwinLost
        eval_time: 20m
        exp_alerts:
          - exp_labels: { severity: warning, instance: a, lag: rack }
            exp_annotations:
              summary: The other bridge of the LAG rack on a is out of reach or out of use.
              description: 'Run "spbd show lags" on both. If both are up, the fabric is partitioned.'

  - name: Auto Attach clients that are refused or ignored, but not one that was refused for a moment
    interval: 1m
    input_series:
      - { series: 'spbd_auto_attach_refused_requests{instance="a",port="eth1"}', values: 1x20 }
      - { series: 'spbd_auto_attach_refused_requests{instance="a",port="eth2"}', values: 0x18 1 1 }
      - { series: 'spbd_auto_attach_ignored_frames_total{instance="a",port="eth3"}', values: 0+12x20 }
    alert_rule_test:
      - alertname: SpbdAttachmentRefused
        eval_time: 20m
        exp_alerts:
          - exp_labels: { severity: warning, instance: a, port: eth1 }
            exp_annotations:
              summary: A client on eth1 of a does not get a service that it asks for.
              description: 'Run "spbd show problems".'
          - exp_labels: { severity: warning, instance: a, port: eth3 }
            exp_annotations:
              summary: A client on eth3 of a does not get a service that it asks for.
              description: 'Run "spbd show problems".'

  - name: a restless Auto Attach client, but not one that changes now and then
    interval: 1m
    input_series:
      - { series: 'spbd_auto_attach_changes_total{instance="a",port="eth1"}', values: 0+12x20 }
      - { series: 'spbd_auto_attach_changes_total{instance="a",port="eth2"}', values: 0+1x20 }
    alert_rule_test:
      - alertname: SpbdAttachmentsChurning
        eval_time: 20m
        exp_alerts:
          - exp_labels: { severity: warning, instance: a, port: eth1 }
            exp_annotations:
              summary: A client on eth1 of a keeps changing its services.
              description: 'Run "spbd show attachments", and look at the client.'

  - name: a saturated bridge, but not a half-loaded one
    interval: 1m
    input_series:
      - { series: 'spbd_busy_seconds_total{instance="a"}', values: 0+59x20 }
      - { series: 'spbd_busy_seconds_total{instance="b"}', values: 0+30x20 }
    alert_rule_test:
      - alertname: SpbdSaturated
        eval_time: 20m
        exp_alerts:
          - exp_labels: { severity: warning, instance: a }
            exp_annotations:
              summary: a has no time to spare.
              description: 'Look for a storm, or spread the load.'

  - name: a host-interface that stays down, but not one that was made again
    interval: 1m
    input_series:
      - { series: 'spbd_host_interface_up{instance="a",port="svc1000"}', values: 1 0 0 0 }
      - { series: 'spbd_host_interface_up{instance="a",port="svc2000"}', values: 1 0 1 1 }
    alert_rule_test:
      - alertname: SpbdHostInterfaceDown
        eval_time: 3m
        exp_alerts:
          - exp_labels: { severity: warning, instance: a, port: svc1000 }
            exp_annotations:
              summary: The host-interface svc1000 of a is down or could not be made.
              description: 'Run "spbd show ports".'

  - name: guests that wait for room, but not those that have it
    interval: 1m
    input_series:
      - { series: 'spbd_guests{instance="a",pattern="tap*",state="attached"}', values: 256x3 }
      - { series: 'spbd_guests{instance="a",pattern="tap*",state="over-limit"}', values: 0 1 1 1 }
    alert_rule_test:
      - alertname: SpbdGuestsWaiting
        eval_time: 3m
        exp_alerts:
          - exp_labels: { severity: warning, instance: a, pattern: 'tap*', state: over-limit }
            exp_annotations:
              summary: a has no room for more guests of tap*.
              description: 'Run "spbd show guests", and raise guest-limit.'

  - name: a bridge that keeps starting, but not an upgrade and its undoing
    interval: 1m
    input_series:
      - { series: 'spbd_process_start_time_seconds{instance="a"}', values: 1x5 300x5 700x5 1000x2 }
      - { series: 'spbd_process_start_time_seconds{instance="b"}', values: 1x5 300x5 700x8 }
    alert_rule_test:
      - alertname: SpbdRestarting
        eval_time: 20m
        exp_alerts:
          - exp_labels: { severity: warning, instance: a }
            exp_annotations:
              summary: a keeps starting again.
              description: 'Look at the end of its log before each start.'

  - name: a kernel datapath without its daemon, but neither for a moment nor another problem
    interval: 1m
    input_series:
      - { series: 'spbd_problem{instance="a", code="slow-path-down"}', values: 1x20 }
      - { series: 'spbd_problem{instance="b", code="slow-path-down"}', values: 0x19 1 }
      - { series: 'spbd_problem{instance="b", code="port-mtu"}', values: 1x20 }
    alert_rule_test:
      - alertname: SpbdSlowPathDown
        eval_time: 20m
        exp_alerts:
          - exp_labels: { severity: critical, instance: a, code: slow-path-down }
            exp_annotations:
              summary: The kernel datapath of a cannot reach the daemon.
              description: '"spbd show problems" gives the cause and the mend.'

  - name: two bridges with one ID, but neither for a moment nor another problem
    interval: 1m
    input_series:
      - { series: 'spbd_problem{instance="a", code="duplicate-system-id"}', values: 1x20 }
      - { series: 'spbd_problem{instance="b", code="duplicate-system-id"}', values: 0x19 1 }
      - { series: 'spbd_problem{instance="b", code="port-mtu"}', values: 1x20 }
    alert_rule_test:
      - alertname: SpbdIdentityClash
        eval_time: 20m
        exp_alerts:
          - exp_labels: { severity: critical, instance: a, code: duplicate-system-id }
            exp_annotations:
              summary: 'a has the ID of another bridge: duplicate-system-id.'
              description: '"spbd show problems" gives the cause and the mend.'

  - name: members that disagree, but neither for a moment nor another problem
    interval: 1m
    input_series:
      - { series: 'spbd_problem{instance="a", code="service-mismatch"}', values: 1x20 }
      - { series: 'spbd_problem{instance="b", code="service-mismatch"}', values: 0x19 1 }
      - { series: 'spbd_problem{instance="b", code="port-mtu"}', values: 1x20 }
    alert_rule_test:
      - alertname: SpbdServiceMismatch
        eval_time: 20m
        exp_alerts:
          - exp_labels: { severity: warning, instance: a, code: service-mismatch }
            exp_annotations:
              summary: 'A service on a cannot reach all its members: service-mismatch.'
              description: '"spbd show problems" gives the cause and the mend.'

  - name: a failed ECT algorithm, but neither for a moment nor another problem
    interval: 1m
    input_series:
      - { series: 'spbd_problem{instance="a", code="ect-failed"}', values: 1x20 }
      - { series: 'spbd_problem{instance="b", code="ect-failed"}', values: 0x19 1 }
      - { series: 'spbd_problem{instance="b", code="port-mtu"}', values: 1x20 }
    alert_rule_test:
      - alertname: SpbdEctFailed
        eval_time: 20m
        exp_alerts:
          - exp_labels: { severity: critical, instance: a, code: ect-failed }
            exp_annotations:
              summary: An ECT algorithm has failed on a.
              description: '"spbd show problems" gives the cause and the mend.'

  - name: a move that does not end, but not one under way
    interval: 1m
    input_series:
      - { series: 'spbd_service_moving{instance="a", isid="3000"}', values: 1x20 }
      - { series: 'spbd_service_moving{instance="b", isid="3000"}', values: 0x15 1x4 }
    alert_rule_test:
      - alertname: SpbdServiceMoveStuck
        eval_time: 20m
        exp_alerts:
          - exp_labels: { severity: warning, instance: a, isid: '3000' }
            exp_annotations:
              summary: Service 3000 on a does not finish its move to another B-VID.
              description: '"spbd show moves" says what it waits for.'

  - name: no agreement, but neither for a moment nor another problem
    interval: 1m
    input_series:
      - { series: 'spbd_problem{instance="a", code="no-agreement"}', values: 1x20 }
      - { series: 'spbd_problem{instance="b", code="no-agreement"}', values: 0x19 1 }
      - { series: 'spbd_problem{instance="b", code="port-mtu"}', values: 1x20 }
    alert_rule_test:
      - alertname: SpbdNoAgreement
        eval_time: 20m
        exp_alerts:
          - exp_labels: { severity: warning, instance: a, code: no-agreement }
            exp_annotations:
              summary: A neighbor of a does not agree on the topology.
              description: 'Only the ingress check keeps multicast from looping there. Run "spbd show agreement".'

  - name: a bridge with no SPVID, but neither for a moment nor another problem
    interval: 1m
    input_series:
      - { series: 'spbd_problem{instance="a", code="spvid-unavailable"}', values: 1x20 }
      - { series: 'spbd_problem{instance="b", code="spvid-unavailable"}', values: 0x19 1 }
      - { series: 'spbd_problem{instance="b", code="port-mtu"}', values: 1x20 }
    alert_rule_test:
      - alertname: SpbdNoSpvid
        eval_time: 20m
        exp_alerts:
          - exp_labels: { severity: critical, instance: a, code: spvid-unavailable }
            exp_annotations:
              summary: 'a cannot send into an SPBV VLAN: spvid-unavailable.'
              description: '"spbd show problems" gives the cause and the mend.'

  - name: static rows that lead nowhere, but not for a moment
    interval: 1m
    input_series:
      - { series: 'spbd_fdb_static_rows_down{instance="a"}', values: 2x20 }
      - { series: 'spbd_fdb_static_rows_down{instance="b"}', values: 0x19 2 }
    alert_rule_test:
      - alertname: SpbdStaticRowsDown
        eval_time: 20m
        exp_alerts:
          - exp_labels: { severity: critical, instance: a }
            exp_annotations:
              summary: Static rows on a lead to a port that is out of use.
              description: 'Nothing routes round it. Compare "spbd show fdb" with "spbd show ports".'

  - name: a routed service with no path, but not one on its protection path
    interval: 1m
    input_series:
      - { series: 'spbd_routed_paths_up{instance="a", isid="3000"}', values: 0x20 }
      - { series: 'spbd_routed_paths_up{instance="b", isid="3000"}', values: 2x10 1x9 }
    alert_rule_test:
      - alertname: SpbdRoutedServiceDown
        eval_time: 20m
        exp_alerts:
          - exp_labels: { severity: critical, instance: a, isid: '3000' }
            exp_annotations:
              summary: Service 3000 on a has no path that works.
              description: '"spbd show routed-paths" names the hop.'

  - name: a routed service that has lost a path, but not one that has only one
    interval: 1m
    input_series:
      - { series: 'spbd_routed_paths_up{instance="a", isid="3000"}', values: 2x10 1x9 }
      - { series: 'spbd_routed_paths{instance="a", isid="3000"}', values: 2x20 }
      - { series: 'spbd_routed_paths_up{instance="b", isid="3000"}', values: 1x20 }
      - { series: 'spbd_routed_paths{instance="b", isid="3000"}', values: 1x20 }
    alert_rule_test:
      - alertname: SpbdRoutedServiceUnprotected
        eval_time: 20m
        exp_alerts:
          - exp_labels: { severity: warning, instance: a, isid: '3000' }
            exp_annotations:
              summary: Service 3000 on a has lost one of its two paths.
              description: '"spbd show routed-paths" names the hop.'

  - name: a full Fastpath VLAN, but neither for a moment nor another problem
    interval: 1m
    input_series:
      - { series: 'spbd_problem{instance="a", code="fastpath-full"}', values: 1x20 }
      - { series: 'spbd_problem{instance="b", code="fastpath-full"}', values: 0x19 1 }
      - { series: 'spbd_problem{instance="b", code="port-mtu"}', values: 1x20 }
    alert_rule_test:
      - alertname: SpbdFastpathFull
        eval_time: 20m
        exp_alerts:
          - exp_labels: { severity: warning, instance: a, code: fastpath-full }
            exp_annotations:
              summary: A Fastpath VLAN on a has no room for more locks or paths.
              description: '"spbd show problems" gives the cause and the mend.'

  - name: a Fastpath tree with no VID, but neither for a moment nor another problem
    interval: 1m
    input_series:
      - { series: 'spbd_problem{instance="a", code="tree-vid-unavailable"}', values: 1x20 }
      - { series: 'spbd_problem{instance="b", code="tree-vid-unavailable"}', values: 0x19 1 }
      - { series: 'spbd_problem{instance="b", code="port-mtu"}', values: 1x20 }
    alert_rule_test:
      - alertname: SpbdFastpathTreeUnusable
        eval_time: 20m
        exp_alerts:
          - exp_labels: { severity: critical, instance: a, code: tree-vid-unavailable }
            exp_annotations:
              summary: 'A Fastpath tree has no VID that a can use: tree-vid-unavailable.'
              description: '"spbd show problems" gives the cause and the mend.'

  - name: a Fastpath tree that keeps failing, but not lost races
    interval: 1m
    input_series:
      - { series: 'spbd_fastpath_tree_events_total{instance="a", kind="repaired"}', values: 0+4x20 }
      - { series: 'spbd_fastpath_tree_events_total{instance="b", kind="repaired"}', values: 0x15 3x4 }
      - { series: 'spbd_fastpath_tree_events_total{instance="b", kind="late-copy"}', values: 0+99x20 }
    alert_rule_test:
      - alertname: SpbdFastpathTreeFlapping
        eval_time: 20m
        exp_alerts:
          - exp_labels: { severity: warning, instance: a, kind: repaired }
            exp_annotations:
              summary: a keeps growing its Fastpath tree again.
              description: 'Look in "spbd show events" on each bridge for a link that flaps.'

  - name: a silent link, unless the port itself is down
    interval: 1m
    input_series:
      - { series: 'spbd_continuity_blocked{instance="a", port="eth1"}', values: 1x20 }
      - { series: 'spbd_port_up{instance="a", port="eth1"}', values: 1x20 }
      - { series: 'spbd_continuity_blocked{instance="b", port="eth1"}', values: 1x20 }
      - { series: 'spbd_port_up{instance="b", port="eth1"}', values: 0x20 }
    alert_rule_test:
      - alertname: SpbdContinuityLost
        eval_time: 20m
        exp_alerts:
          - exp_labels: { severity: warning, instance: a, port: eth1 }
            exp_annotations:
              summary: eth1 on a has carrier but fails its continuity checks.
              description: 'Run "spbd show continuity", and check the link in both directions.'

  - name: a link that is not watched, but neither for a moment nor another problem
    interval: 1m
    input_series:
      - { series: 'spbd_problem{instance="a", code="continuity-unchecked"}', values: 1x20 }
      - { series: 'spbd_problem{instance="b", code="continuity-unchecked"}', values: 0x19 1 }
      - { series: 'spbd_problem{instance="b", code="port-mtu"}', values: 1x20 }
    alert_rule_test:
      - alertname: SpbdContinuityUnchecked
        eval_time: 20m
        exp_alerts:
          - exp_labels: { severity: info, instance: a, code: continuity-unchecked }
            exp_annotations:
              summary: Continuity checks on a cannot watch a link.
              description: '"spbd show problems" gives the cause and the mend.'

  - name: a segment out of use, but neither for a moment nor another problem
    interval: 1m
    input_series:
      - { series: 'spbd_problem{instance="a", code="segment-unused"}', values: 1x20 }
      - { series: 'spbd_problem{instance="b", code="segment-unused"}', values: 0x19 1 }
      - { series: 'spbd_problem{instance="b", code="port-mtu"}', values: 1x20 }
    alert_rule_test:
      - alertname: SpbdSegmentUnused
        eval_time: 20m
        exp_alerts:
          - exp_labels: { severity: warning, instance: a, code: segment-unused }
            exp_annotations:
              summary: 'a cannot use a shared segment: segment-unused.'
              description: '"spbd show problems" gives the cause and the mend.'

  - name: a segment that keeps electing, but not one restart there
    interval: 1m
    input_series:
      - { series: 'spbd_segment_elections_total{instance="a", port="eth1"}', values: 0+1x20 }
      - { series: 'spbd_segment_elections_total{instance="b", port="eth1"}', values: 1x15 3x4 }
    alert_rule_test:
      - alertname: SpbdSegmentFlapping
        eval_time: 20m
        exp_alerts:
          - exp_labels: { severity: warning, instance: a, port: eth1 }
            exp_annotations:
              summary: The segment on eth1 of a keeps electing another designated IS.
              description: 'Run "spbd show segments", and look for a bridge that comes and goes.'

  - name: a LAG with no member, unless its twin serves the site
    interval: 1m
    input_series:
      - { series: 'spbd_lag_usable_members{instance="a", lag="rack"}', values: 0x20 }
      - { series: 'spbd_lag_usable_members{instance="b", lag="rack"}', values: 0x20 }
      - { series: 'spbd_lag_twin_ready{instance="b", lag="rack"}', values: 1x20 }
    alert_rule_test:
      - alertname: SpbdLagDown
        eval_time: 20m
        exp_alerts:
          - exp_labels: { severity: critical, instance: a, lag: rack }
            exp_annotations:
              summary: The site behind the LAG rack of a is cut off.
              description: 'No member is in use here, and no other bridge is known to serve it. Run "spbd show lags".'

  - name: a miscabled LAG, but neither for a moment nor another problem
    interval: 1m
    input_series:
      - { series: 'spbd_problem{instance="a", code="lag-miscabled"}', values: 1x20 }
      - { series: 'spbd_problem{instance="b", code="lag-miscabled"}', values: 0x19 1 }
      - { series: 'spbd_problem{instance="b", code="port-mtu"}', values: 1x20 }
    alert_rule_test:
      - alertname: SpbdLagMismatch
        eval_time: 20m
        exp_alerts:
          - exp_labels: { severity: warning, instance: a, code: lag-miscabled }
            exp_annotations:
              summary: 'A LAG of a is wrongly cabled or configured: lag-miscabled.'
              description: '"spbd show problems" gives the cause and the mend.'

  - name: an LLDP neighbor that fell silent, but not a port that never had one
    interval: 1m
    input_series:
      - { series: 'spbd_lldp_neighbors{instance="a", port="eth1"}', values: 1x10 0x9 }
      - { series: 'spbd_lldp_expired_neighbors_total{instance="a", port="eth1"}', values: 0x10 1x9 }
      - { series: 'spbd_port_up{instance="a", port="eth1"}', values: 1x20 }
      - { series: 'spbd_lldp_neighbors{instance="b", port="eth1"}', values: 0x20 }
      - { series: 'spbd_lldp_expired_neighbors_total{instance="b", port="eth1"}', values: 0x20 }
      - { series: 'spbd_port_up{instance="b", port="eth1"}', values: 1x20 }
    alert_rule_test:
      - alertname: SpbdLldpNeighborLost
        eval_time: 20m
        exp_alerts:
          - exp_labels: { severity: info, instance: a, port: eth1 }
            exp_annotations:
              summary: The LLDP neighbor on eth1 of a has fallen silent.
              description: 'The link is still up. Look at the device there: what it got by Auto Attach ends too.'

  - name: a site that does not accept our root, but neither for a moment nor another problem
    interval: 1m
    input_series:
      - { series: 'spbd_problem{instance="a", code="stp-better-root"}', values: 1x20 }
      - { series: 'spbd_problem{instance="b", code="stp-better-root"}', values: 0x19 1 }
      - { series: 'spbd_problem{instance="b", code="port-mtu"}', values: 1x20 }
    alert_rule_test:
      - alertname: SpbdStpBoundary
        eval_time: 20m
        exp_alerts:
          - exp_labels: { severity: warning, instance: a, code: stp-better-root }
            exp_annotations:
              summary: 'A port of a cannot be the root of its site: stp-better-root.'
              description: '"spbd show problems" gives the cause and the mend.'

  - name: a site that keeps changing its uplink, but not one failover
    interval: 1m
    input_series:
      - { series: 'spbd_stp_moves_total{instance="a", port="eth1"}', values: 0+1x20 }
      - { series: 'spbd_stp_moves_total{instance="b", port="eth1"}', values: 0x15 2x4 }
    alert_rule_test:
      - alertname: SpbdStpFlapping
        eval_time: 20m
        exp_alerts:
          - exp_labels: { severity: warning, instance: a, port: eth1 }
            exp_annotations:
              summary: The site on eth1 of a keeps changing its uplink.
              description: 'Each change flushes its services. Run "spbd show stp", and look at the site.'

  - name: topology changes without end, but not one burst
    interval: 1m
    input_series:
      - { series: 'spbd_service_tcn_flushes_total{instance="a", isid="3000"}', values: 0+6x20 }
      - { series: 'spbd_service_tcn_flushes_total{instance="b", isid="3000"}', values: 0x15 10x4 }
    alert_rule_test:
      - alertname: SpbdTopologyChangeStorm
        eval_time: 20m
        exp_alerts:
          - exp_labels: { severity: warning, instance: a, isid: '3000' }
            exp_annotations:
              summary: Topology changes at a site keep flushing service 3000 on a.
              description: 'Run "spbd show tcn", and look at the site for a port that flaps.'

  - name: a loop that stands, but not one that was mended
    interval: 1m
    input_series:
      - { series: 'spbd_customer_loops{instance="a"}', values: 1x20 }
      - { series: 'spbd_customer_loops{instance="b"}', values: 1x10 0x9 }
    alert_rule_test:
      - alertname: SpbdCustomerLoop
        eval_time: 20m
        exp_alerts:
          - exp_labels: { severity: warning, instance: a }
            exp_annotations:
              summary: a has found a loop in the cabling of a customer.
              description: '"spbd show problems" names the ports.'
