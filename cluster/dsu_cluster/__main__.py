from dsu_cluster.cli import main

main()
