apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
resources: [../../shard]
nameSuffix: "-2"
labels:
  - pairs: {dsu-shard: "2"}
    includeSelectors: true
