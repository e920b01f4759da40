# PostgreSQL under pgbench. Its claim is data-postgres-0.
apiVersion: apps/v1
kind: StatefulSet
metadata: {name: postgres}
spec:
  serviceName: postgres
  selector:
    matchLabels: {app: postgres}
  template:
    metadata:
      labels: {app: postgres}
    spec:
      securityContext: {fsGroup: 2000, fsGroupChangePolicy: OnRootMismatch}
      containers:
        - name: postgres
          image: localhost/postgres:dev
          env: [{name: PGDATA, value: /data/postgres}]
          command:
            - bash
            - -ec
            - |
              if [[ ! -e $PGDATA ]]; then
                initdb --data-checksums --auth=trust
                echo 'host all all all trust' >>$PGDATA/pg_hba.conf
                sync $PGDATA/pg_hba.conf
              fi
              exec postgres -c listen_addresses='*' -c jit=off -c shared_buffers=8MB -c checkpoint_timeout=30s
          volumeMounts: [{name: data, mountPath: /data}]
        - name: pgbench
          image: localhost/postgres:dev
          env: [{name: PGHOST, value: 127.0.0.1}]
          command:
            - bash
            - -ec
            - |
              until pg_isready; do sleep 0.2; done
              psql --command='table pgbench_branches' || pgbench --initialize
              exec pgbench --no-vacuum --client=2 --rate=30 --time=86400
          readinessProbe:
            exec: {command: [psql, --command=table pgbench_branches]}
            periodSeconds: 2
            timeoutSeconds: 60
  volumeClaimTemplates:
    - metadata: {name: data}
      spec: {storageClassName: weft-trial, accessModes: [ReadWriteOnce], resources: {requests: {storage: 1Gi}}}
---
apiVersion: v1
kind: Service
metadata: {name: postgres}
spec:
  selector: {app: postgres}
  ports: [{port: 5432}]
