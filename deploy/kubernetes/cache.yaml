# Losing the cache changes no answer, so it has one replica and no disk.
apiVersion: apps/v1
kind: Deployment
metadata:
  name: dsu-cache
spec:
  selector:
    matchLabels: {app.kubernetes.io/name: dsu, app.kubernetes.io/component: cache}
  template:
    metadata:
      labels: {app.kubernetes.io/name: dsu, app.kubernetes.io/component: cache}
    spec:
      automountServiceAccountToken: false
      enableServiceLinks: false
      securityContext:
        runAsNonRoot: true
        runAsUser: 10001
        runAsGroup: 10001
        fsGroup: 10001
        seccompProfile: {type: RuntimeDefault}
      containers:
        - name: redis
          image: redis:7
          command: [redis-server, /etc/dsu/redis.conf]
          args: [--save, "", --maxmemory, 256mb, --maxmemory-policy, allkeys-lru]
          ports:
            - {name: redis, containerPort: 6379}
          readinessProbe:
            tcpSocket: {port: redis}
          resources:
            requests: {cpu: 100m, memory: 384Mi}
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
          volumeMounts:
            - {name: password, mountPath: /etc/dsu, readOnly: true}
      volumes:
        - {name: password, secret: {secretName: dsu-redis, defaultMode: 0440}}
---
apiVersion: v1
kind: Service
metadata:
  name: dsu-cache
spec:
  selector: {app.kubernetes.io/name: dsu, app.kubernetes.io/component: cache}
  ports:
    - {name: redis, port: 6379, targetPort: redis}
