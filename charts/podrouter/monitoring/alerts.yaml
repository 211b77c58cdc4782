groups:
  - name: podrouter
    rules:
      - alert: PodrouterAgentDown
        expr: up{job="podrouter"} == 0
        for: 2m
        labels: { severity: critical }
        annotations:
          summary: The agent on {{ $labels.instance }} does not answer.
          description: >-
            While an agent is down, the pods of its node have no network. Read the last lines of its
            log, with --previous if it has restarted, and look for an OOM kill. If the agent runs
            and every node alerts, Prometheus cannot reach httpAddress: check the value and any
            firewall on the nodes.

      - alert: PodrouterAgentNotReady
        expr: podrouter_ready == 0
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: The agent on {{ $labels.instance }} is not ready.
          description: >-
            New pods cannot start on this node. Run `kubectl podrouter --node NODE doctor`, which
            names the cause. The usual ones are an API server that the agent cannot reach, and a
            podCIDR that is missing or outside clusterCIDRs.

      - alert: PodrouterChangesFailing
        expr: podrouter_reconcile_failures > 0
        for: 15m
        labels: { severity: warning }
        annotations:
          summary: The agent on {{ $labels.instance }} cannot apply some configuration.
          description: >-
            What is affected keeps its earlier state or fails closed, and the agent goes on trying.
            Run `kubectl podrouter --node NODE doctor` for the list, and `kubectl get events -A
            --field-selector source=podrouter` for the objects at fault.

      - alert: PodrouterWorkerSaturated
        expr: rate(podrouter_worker_cpu_seconds_total[5m]) > 0.9
        for: 10m
        labels: { severity: warning }
        annotations:
          summary: A forwarding thread on {{ $labels.instance }} is nearly always busy.
          description: >-
            Its queue will overflow, and every pod of the node shares it. Find the sender in the
            dashboard's busiest interfaces. Raise the chart's workers if the load is many flows. One
            flow stays on one thread, so limit its pod with kubernetes.io/egress-bandwidth instead.

      - alert: PodrouterDroppingForLackOfRoom
        expr: >-
          sum by (instance, reason) (rate(podrouter_drops_total{reason=~"receive-overflow|overload|transmit-failed|slow-path-full|table-memory-full|neighbour-table-full|sessions-full|session-quota|ports-exhausted"}[5m]))
          > 1
        for: 10m
        labels: { severity: warning }
        annotations:
          summary: '{{ $labels.instance }} drops packets: {{ $labels.reason }}.'
          description: >-
            No policy or route asked for these drops: something is full. Look the reason up in
            docs/metrics.md. For sessions and ports, `podrouter capture --drops` shows whose packets
            they are. For the queues, find the sender in the dashboard's busiest interfaces, and
            limit it or add workers.

      - alert: PodrouterSessionTableFilling
        expr: podrouter_sessions / podrouter_sessions_capacity > 0.6
        for: 10m
        labels: { severity: warning }
        annotations:
          summary: The session table on {{ $labels.instance }} is over 60% full.
          description: >-
            From 62%, a pod that holds most of them cannot open more. Run `kubectl podrouter --node
            NODE show sessions` to see whose they are. Have that client reuse its connections, or
            spread such pods over more nodes.

      - alert: PodrouterTableMemoryFilling
        expr: podrouter_table_memory_bytes / podrouter_table_memory_capacity_bytes > 0.8
        for: 10m
        labels: { severity: warning }
        annotations:
          summary: Table memory on {{ $labels.instance }} is over 80% full.
          description: >-
            When it is full, new pods and routes are refused and changed policies fail closed. See
            in podrouter_routes which instance has grown. If none has, look for NetworkPolicies with
            very many rules or peers.

      - alert: PodrouterNodeAddressesRunningOut
        expr: podrouter_pool_addresses{pool="node"} / podrouter_pool_addresses_capacity > 0.9
        for: 10m
        labels: { severity: warning }
        annotations:
          summary: '{{ $labels.instance }} has used over 90% of its {{ $labels.family }} podCIDR.'
          description: >-
            When none is left, pods on this node stay in ContainerCreating. Lower the kubelet's
            maxPods, or replace the node with one that has a larger podCIDR. If the node runs far
            fewer pods than `podrouter show interfaces` lists, its runtime has leaked sandboxes.

      - alert: PodrouterTenantAddressesRunningOut
        expr: >-
          max by (routing_instance, family) (podrouter_pool_addresses{pool="tenant"} /
          podrouter_pool_addresses_capacity) > 0.9
        for: 10m
        labels: { severity: warning }
        annotations:
          summary: '{{ $labels.routing_instance }} has used over 90% of its {{ $labels.family }} subnets.'
          description: >-
            When none is left, the instance's new pods stay in ContainerCreating on every node. Add
            a subnet to the RoutingInstance. `kubectl get addressclaims` shows who holds each
            address.

      - alert: PodrouterCniFailing
        expr: sum by (instance) (rate(podrouter_cni_duration_seconds_count{result="error"}[5m])) > 0
        for: 15m
        labels: { severity: warning }
        annotations:
          summary: CNI requests keep failing on {{ $labels.instance }}.
          description: >-
            Some pod cannot get or give up its network. `kubectl get events -A --field-selector
            reason=FailedCreatePodSandBox` has the agent's own words. The usual causes are a
            namespace that two instances claim, and a requested address that is taken.

      - alert: PodrouterCniSlow
        expr: >-
          histogram_quantile(0.9, sum by (instance, le)
          (rate(podrouter_cni_duration_seconds_bucket[10m]))) > 2
        for: 15m
        labels: { severity: warning }
        annotations:
          summary: CNI requests on {{ $labels.instance }} take over 2 s.
          description: >-
            Pods start late. To reserve, the agent confirms the pod and claims its addresses with
            the API server, so check that server's latency first. If attach is the slow operation,
            the agent is short of CPU or the state directory's disk is slow.

      - alert: PodrouterPrerequisiteUnmet
        expr: podrouter_prerequisite_unmet == 1
        for: 5m
        labels: { severity: critical }
        annotations:
          summary: '{{ $labels.instance }} fails the check {{ $labels.check }}.'
          description: >-
            The node lacks something that its pods need, and podrouter cannot or may not put it
            right. `kubectl describe node` and `kubectl podrouter --node NODE doctor` say what the
            pods lose, and how to mend it.
