apiVersion: v1
kind: Namespace
metadata:
  name: dsu
  labels:
    pod-security.kubernetes.io/enforce: restricted
