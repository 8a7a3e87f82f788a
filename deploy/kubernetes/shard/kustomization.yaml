# One shard, less its number, which each folder in ../shards adds.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
resources: [shard.yaml]
