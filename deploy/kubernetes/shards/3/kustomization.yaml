apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
resources: [../../shard]
nameSuffix: "-3"
labels:
  - pairs: {dsu-shard: "3"}
    includeSelectors: true
