# In each test, bridge a has the fault and bridge b something harmless that resembles it.
rule_files: [alerts.yaml]
tests:
  - name: a silent bridge, but not one missed scrape
    interval: 1m
    input_series:
      - { series: 'up{instance="a", job="spbd"}', values: 0x20 }
      - { series: 'up{instance="b", job="spbd"}', values: 1x19 0 }
    alert_rule_test:
      - alertname: SpbdDown
        eval_time: 20m
        exp_alerts:
          - exp_labels: { severity: critical, instance: a, job: spbd }
            exp_annotations:
              summary: a does not answer.
              description: 'Look at its log, and at api.listen.'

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
