apiVersion: apps/v1
kind: Deployment
metadata:
  name: dsu-router
spec:
  replicas: 2
  strategy:
    rollingUpdate: {maxUnavailable: 0, maxSurge: 1}
  selector:
    matchLabels: {app.kubernetes.io/name: dsu, app.kubernetes.io/component: router}
  template:
    metadata:
      labels: {app.kubernetes.io/name: dsu, app.kubernetes.io/component: router}
      annotations: {prometheus.io/scrape: "true", prometheus.io/port: "9400"}
    spec:
      automountServiceAccountToken: false
      enableServiceLinks: false # They would set DSU_* variables.
      securityContext:
        runAsNonRoot: true
        runAsUser: 10001
        runAsGroup: 10001
        fsGroup: 10001
        seccompProfile: {type: RuntimeDefault}
      topologySpreadConstraints:
        - topologyKey: kubernetes.io/hostname
          maxSkew: 1
          whenUnsatisfiable: ScheduleAnyway
          labelSelector:
            matchLabels: {app.kubernetes.io/name: dsu, app.kubernetes.io/component: router}
      containers:
        - name: router
          image: dsu-cluster
          args: [router]
          envFrom:
            - configMapRef: {name: dsu-servers}
            - secretRef: {name: dsu-journal}
            - secretRef: {name: dsu-cache}
          env:
            - {name: DSU_LISTEN, value: "0.0.0.0:7400"}
            - {name: DSU_TOKENS, value: /etc/dsu/tokens/tokens.json}
          ports:
            - {name: grpc, containerPort: 7400}
            - {name: metrics, containerPort: 9400}
          startupProbe:
            httpGet: {path: /live, port: metrics}
            periodSeconds: 2
            failureThreshold: 90
          livenessProbe:
            httpGet: {path: /live, port: metrics}
            timeoutSeconds: 5
            failureThreshold: 6
          readinessProbe:
            httpGet: {path: /ready, port: metrics}
            periodSeconds: 5
            timeoutSeconds: 5
          lifecycle:
            preStop: # Serve on until the Service has stopped sending new connections here.
              exec: {command: [sleep, "5"]}
          resources:
            requests: {cpu: "1", memory: 1Gi}
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
          volumeMounts:
            - {name: tls, mountPath: /etc/dsu/tls, readOnly: true}
            - {name: tokens, mountPath: /etc/dsu/tokens, readOnly: true}
            - {name: tmp, mountPath: /tmp}
      volumes:
        - {name: tls, secret: {secretName: dsu-router-tls, defaultMode: 0440}}
        - {name: tokens, secret: {secretName: dsu-tokens, defaultMode: 0440}}
        - {name: tmp, emptyDir: {}}
---
apiVersion: v1
kind: Service
metadata:
  name: dsu
spec:
  selector: {app.kubernetes.io/name: dsu, app.kubernetes.io/component: router}
  ports:
    - {name: grpc, port: 7400, targetPort: grpc, appProtocol: tls}
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: dsu-router
spec:
  maxUnavailable: 1
  selector:
    matchLabels: {app.kubernetes.io/name: dsu, app.kubernetes.io/component: router}
