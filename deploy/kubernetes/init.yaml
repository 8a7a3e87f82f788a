# Sets the journal up, and leaves alone one that is. Servers fail and restart until it has run.
apiVersion: batch/v1
kind: Job
metadata:
  name: dsu-init
spec:
  ttlSecondsAfterFinished: 60 # A Job cannot be changed, so it must be gone by the next apply.
  template:
    metadata:
      labels: {app.kubernetes.io/name: dsu, app.kubernetes.io/component: init}
    spec:
      restartPolicy: OnFailure
      automountServiceAccountToken: false
      enableServiceLinks: false # They would set DSU_* variables.
      securityContext:
        runAsNonRoot: true
        runAsUser: 10001
        runAsGroup: 10001
        fsGroup: 10001
        seccompProfile: {type: RuntimeDefault}
      containers:
        - name: init
          image: dsu-cluster
          args: [init, --shards, "4"]
          envFrom:
            - secretRef: {name: dsu-journal}
          resources:
            requests: {cpu: 100m, memory: 256Mi}
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
          volumeMounts:
            - {name: tmp, mountPath: /tmp}
      volumes:
        - {name: tmp, emptyDir: {}}
