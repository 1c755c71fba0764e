# Alerts for the gateway's /metrics. `cellstore alarms` and the console give the details of each.
groups:
  - name: cellstore
    rules:
      - alert: CellstoreDown
        expr: cellstore_up == 0 or absent(cellstore_up)
        for: 1m
        labels: {severity: critical}
        annotations: {summary: The warehouse or its gateway does not answer.}
      - alert: CellstoreFault
        expr: cellstore_alarms{code="fault"} > 0
        labels: {severity: critical}
        annotations: {summary: "A drive, a container or a sensor needs a person."}
      - alert: CellstoreSegmentSilent
        expr: cellstore_alarms{code="segment_silent"} > 0
        for: 1m
        labels: {severity: critical}
        annotations: {summary: "A segment is not in use."}
      - alert: CellstoreNoExit
        expr: cellstore_alarms{code="no_exit"} > 0
        for: 2m
        labels: {severity: critical}
        annotations: {summary: "No container can leave."}
      - alert: CellstoreShipmentsLate
        expr: cellstore_alarms{code="late"} > 0
        for: 2m
        labels: {severity: warning}
        annotations: {summary: "Shipments will miss their due time."}
      - alert: CellstoreNearlyFull
        expr: cellstore_alarms{code="nearly_full"} > 0
        for: 15m
        labels: {severity: warning}
        annotations: {summary: "The store is nearly full."}
      - alert: CellstoreServiceDue
        expr: cellstore_alarms{code="service_due"} > 0
        labels: {severity: warning}
        annotations: {summary: "Cells have passed their wear limit."}
      - alert: CellstoreOldBackup
        expr: cellstore_alarms{code="old_backup"} > 0
        labels: {severity: warning}
        annotations: {summary: "There has been no backup for over a day."}
      - alert: CellstoreHostBehind
        expr: cellstore_alarms{code="host_behind"} > 0
        for: 5m
        labels: {severity: warning}
        annotations: {summary: "The host has not taken the feed."}
