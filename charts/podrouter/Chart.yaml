apiVersion: v2
name: podrouter
description: A CNI plugin that gives every node a router, and every tenant a routing instance
type: application
version: 0.1.0
appVersion: 0.1.0
# The CRDs validate addresses with CEL functions that are on from 1.31.
kubeVersion: '>=1.31.0-0'
keywords: [cni, networking, vrf, multi-tenancy]
