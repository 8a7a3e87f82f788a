# Gives each replica a DNS name. Routers learn the names from the journal.
apiVersion: v1
kind: Service
metadata:
  name: dsu-shards
spec:
  clusterIP: None
  publishNotReadyAddresses: true # Routers know which replicas have caught up, and prefer them.
  selector: {app.kubernetes.io/name: dsu, app.kubernetes.io/component: shard}
  ports:
    - {name: grpc, port: 7500, targetPort: grpc}
