groups:
  - name: weft
    rules:
      - alert: WeftVolumeStalled
        expr: weft_volume_healthy == 0
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: "I/O to {{ $labels.volume }} on {{ $labels.node }} waits or fails."
          description: Run 'weft doctor --state-dir /state' in that node's weft-node pod.
      - alert: WeftVolumeErrors
        expr: increase(weft_volume_io_errors_total[10m]) > 0
        labels: {severity: critical}
        annotations:
          summary: "Requests to {{ $labels.volume }} on {{ $labels.node }} have failed."
          description: The log of that node's engine gives the target's answer. Check the filesystem afterwards.
      - alert: WeftWritesGivenUp
        expr: increase(weft_csi_unflushed_volumes_total[1h]) > 0
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.node }} unstaged a volume without flushing it, because its target was away."
          description: The Node's VolumeNotFlushed event names the volume. Writes that were not synced may be lost.
      - alert: WeftThinPoolFilling
        expr: weft_agent_pool_data_ratio >= 0.85 or weft_agent_pool_metadata_ratio >= 0.85
        labels: {severity: critical}
        annotations:
          summary: "The thin pool of {{ $labels.subsystem }} takes no new volumes, and writes will fail once it is full."
          description: Extend the pool's data or metadata space, or delete volumes and snapshots.
      - alert: WeftEngineDown
        expr: up{job="weft-metrics", component="engine"} == 0
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: "The engine on {{ $labels.node }} does not answer. If it is down, I/O to all volumes there waits."
          description: Read its log. Do not delete that node's holder pod, which keeps the devices alive.
      - alert: WeftComponentDown
        expr: up{job="weft-metrics", component!="engine"} == 0
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "Weft's {{ $labels.component }} on {{ $labels.node }} does not answer."
          description: Read its pod's events and log.
      - alert: WeftHolderMissing
        expr: weft_engine_held == 0
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "The loop devices on {{ $labels.node }} would not survive a restart of the engine."
          description: Bring that node's weft-holder pod back before you upgrade.
      - alert: WeftPathDown
        expr: weft_path_connected == 0
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.node }} has lost the path {{ $labels.endpoint }} to {{ $labels.subsystem }}."
          description: Run 'weft doctor --state-dir /state' in that node's weft-node pod.
      - alert: WeftPathFlapping
        expr: increase(weft_path_reconnects_total[15m]) > 5
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.node }} keeps reconnecting to {{ $labels.endpoint }}."
          description: The log of that node's engine says why each connection ended.
      - alert: WeftDiscoveryDown
        expr: weft_operator_cdc_up == 0 or weft_csi_discovery_connected == 0
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "Weft's {{ $labels.component }} on {{ $labels.node }} cannot reach the CDC {{ $labels.endpoint }}."
          description: Attached volumes keep working. See the conditions of the DiscoveryController.
      - alert: WeftCdcCannotStore
        expr: increase(weft_cdc_changes_total{result="failed"}[10m]) > 0
        labels: {severity: warning}
        annotations:
          summary: "The CDC on {{ $labels.node }} has refused a change because it could not store it."
          description: Check the disk under its state directory.
      - alert: WeftCdcNearlyFull
        expr: weft_cdc_entries / ignoring (role) group_left weft_cdc_capacity > 0.9
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "The CDC on {{ $labels.node }} has little room for more {{ $labels.role }} entries."
          description: Remove the entries of what is gone with 'weft zones forget', or raise its --capacity.
      - alert: WeftResourceNotReady
        expr: weft_operator_not_ready > 0
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "{{ $value }} resources of kind {{ $labels.kind }} are not ready."
          description: Run 'weft doctor' in the operator's pod.
      - alert: WeftKeyRotationStuck
        expr: weft_operator_keys_current == 0
        for: 1h
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.kind }} {{ $labels.name }} still accepts an old key."
          description: Its KeysCurrent condition names the hosts that lag, or what is wrong with the Secret.
