# For `promtool test rules`. In each case `bad` must alert, and `good`, which comes near, must not.
rule_files: [../../../charts/podrouter/monitoring/alerts.yaml]
evaluation_interval: 1m
tests:
  - name: PodrouterAgentDown
    interval: 1m
    input_series:
      - series: up{job="podrouter",instance="bad"}
        values: '0x40'
      - series: up{job="podrouter",instance="good"}
        values: 1x40
    promql_expr_test:
      - expr: count without (alertname, alertstate, severity) (ALERTS{alertname="PodrouterAgentDown", alertstate="firing"})
        eval_time: 30m
        exp_samples: [{ labels: '{instance="bad",job="podrouter"}', value: 1 }]
  - name: PodrouterAgentNotReady
    interval: 1m
    input_series:
      - series: podrouter_ready{instance="bad"}
        values: '0x40'
      - series: podrouter_ready{instance="good"}
        values: 1x27 0x12
    promql_expr_test:
      - expr: count without (alertname, alertstate, severity) (ALERTS{alertname="PodrouterAgentNotReady", alertstate="firing"})
        eval_time: 30m
        exp_samples: [{ labels: '{instance="bad"}', value: 1 }]
  - name: PodrouterChangesFailing
    interval: 1m
    input_series:
      - series: podrouter_reconcile_failures{instance="bad"}
        values: 1x40
      - series: podrouter_reconcile_failures{instance="good"}
        values: 0x25 1x14
    promql_expr_test:
      - expr: count without (alertname, alertstate, severity) (ALERTS{alertname="PodrouterChangesFailing", alertstate="firing"})
        eval_time: 30m
        exp_samples: [{ labels: '{instance="bad"}', value: 1 }]
  - name: PodrouterWorkerSaturated
    interval: 1m
    input_series:
      - series: podrouter_worker_cpu_seconds_total{instance="bad"}
        values: 0+58x40
      - series: podrouter_worker_cpu_seconds_total{instance="good"}
        values: 0+45x40
    promql_expr_test:
      - expr: count without (alertname, alertstate, severity) (ALERTS{alertname="PodrouterWorkerSaturated", alertstate="firing"})
        eval_time: 30m
        exp_samples: [{ labels: '{instance="bad"}', value: 1 }]
  - name: PodrouterDroppingForLackOfRoom
    interval: 1m
    input_series:
      - series: podrouter_drops_total{instance="bad",reason="overload"}
        values: 0+600x40
      - series: podrouter_drops_total{instance="good",reason="overload"}
        values: 0+6x40
      - series: podrouter_drops_total{instance="good",reason="filtered"}
        values: 0+6000x40
    promql_expr_test:
      - expr: count without (alertname, alertstate, severity) (ALERTS{alertname="PodrouterDroppingForLackOfRoom", alertstate="firing"})
        eval_time: 30m
        exp_samples: [{ labels: '{instance="bad",reason="overload"}', value: 1 }]
  - name: PodrouterSessionTableFilling
    interval: 1m
    input_series:
      - series: podrouter_sessions{instance="bad"}
        values: 62x40
      - series: podrouter_sessions{instance="good"}
        values: 55x40
      - series: podrouter_sessions_capacity{instance="bad"}
        values: 100x40
      - series: podrouter_sessions_capacity{instance="good"}
        values: 100x40
    promql_expr_test:
      - expr: count without (alertname, alertstate, severity) (ALERTS{alertname="PodrouterSessionTableFilling", alertstate="firing"})
        eval_time: 30m
        exp_samples: [{ labels: '{instance="bad"}', value: 1 }]
  - name: PodrouterTableMemoryFilling
    interval: 1m
    input_series:
      - series: podrouter_table_memory_bytes{instance="bad"}
        values: 85x40
      - series: podrouter_table_memory_bytes{instance="good"}
        values: 75x40
      - series: podrouter_table_memory_capacity_bytes{instance="bad"}
        values: 100x40
      - series: podrouter_table_memory_capacity_bytes{instance="good"}
        values: 100x40
    promql_expr_test:
      - expr: count without (alertname, alertstate, severity) (ALERTS{alertname="PodrouterTableMemoryFilling", alertstate="firing"})
        eval_time: 30m
        exp_samples: [{ labels: '{instance="bad"}', value: 1 }]
  - name: PodrouterNodeAddressesRunningOut
    interval: 1m
    input_series:
      - series: podrouter_pool_addresses{instance="bad",pool="node"}
        values: 240x40
      - series: podrouter_pool_addresses{instance="good",pool="node"}
        values: 200x40
      - series: podrouter_pool_addresses_capacity{instance="bad",pool="node"}
        values: 254x40
      - series: podrouter_pool_addresses_capacity{instance="good",pool="node"}
        values: 254x40
    promql_expr_test:
      - expr: count without (alertname, alertstate, severity) (ALERTS{alertname="PodrouterNodeAddressesRunningOut", alertstate="firing"})
        eval_time: 30m
        exp_samples: [{ labels: '{instance="bad",pool="node"}', value: 1 }]
  - name: PodrouterTenantAddressesRunningOut
    interval: 1m
    input_series:
      - series: podrouter_pool_addresses{routing_instance="bad",pool="tenant"}
        values: 240x40
      - series: podrouter_pool_addresses{routing_instance="good",pool="tenant"}
        values: 200x40
      - series: podrouter_pool_addresses_capacity{routing_instance="bad",pool="tenant"}
        values: 254x40
      - series: podrouter_pool_addresses_capacity{routing_instance="good",pool="tenant"}
        values: 254x40
    promql_expr_test:
      - expr: count without (alertname, alertstate, severity) (ALERTS{alertname="PodrouterTenantAddressesRunningOut", alertstate="firing"})
        eval_time: 30m
        exp_samples: [{ labels: '{routing_instance="bad"}', value: 1 }]
  - name: PodrouterCniFailing
    interval: 1m
    input_series:
      - series: podrouter_cni_duration_seconds_count{instance="bad",result="error"}
        values: 0+1x40
      - series: podrouter_cni_duration_seconds_count{instance="good",result="error"}
        values: 0x10 1x29
    promql_expr_test:
      - expr: count without (alertname, alertstate, severity) (ALERTS{alertname="PodrouterCniFailing", alertstate="firing"})
        eval_time: 30m
        exp_samples: [{ labels: '{instance="bad"}', value: 1 }]
  - name: PodrouterCniSlow
    interval: 1m
    input_series:
      - series: podrouter_cni_duration_seconds_bucket{instance="bad",le="1.024"}
        values: '0x40'
      - series: podrouter_cni_duration_seconds_bucket{instance="good",le="1.024"}
        values: 0+10x40
      - series: podrouter_cni_duration_seconds_bucket{instance="bad",le="4.096"}
        values: 0+10x40
      - series: podrouter_cni_duration_seconds_bucket{instance="good",le="4.096"}
        values: 0+10x40
      - series: podrouter_cni_duration_seconds_bucket{instance="bad",le="+Inf"}
        values: 0+10x40
      - series: podrouter_cni_duration_seconds_bucket{instance="good",le="+Inf"}
        values: 0+10x40
    promql_expr_test:
      - expr: count without (alertname, alertstate, severity) (ALERTS{alertname="PodrouterCniSlow", alertstate="firing"})
        eval_time: 30m
        exp_samples: [{ labels: '{instance="bad"}', value: 1 }]
  - name: PodrouterPrerequisiteUnmet
    interval: 1m
    input_series:
      - series: podrouter_prerequisite_unmet{instance="bad",check="routes"}
        values: 1x40
      - series: podrouter_prerequisite_unmet{instance="good",check="routes"}
        values: 0x27 1x12
    promql_expr_test:
      - expr: count without (alertname, alertstate, severity) (ALERTS{alertname="PodrouterPrerequisiteUnmet", alertstate="firing"})
        eval_time: 30m
        exp_samples: [{ labels: '{instance="bad",check="routes"}', value: 1 }]
