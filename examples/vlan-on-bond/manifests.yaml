# Tenant blue reaches the office through VLAN 100, on an LACP bond of each node's eth1 and eth2.
apiVersion: podrouter.io/v1alpha1
kind: RoutingInstance
metadata: { name: blue }
spec:
  namespaces: [shop]
  subnets: [192.168.0.0/24]
---
apiVersion: podrouter.io/v1alpha1
kind: InterfaceDevice
metadata: { name: eth1 }
spec: { type: Ethernet, hostInterface: eth1 }
---
apiVersion: podrouter.io/v1alpha1
kind: InterfaceDevice
metadata: { name: eth2 }
spec: { type: Ethernet, hostInterface: eth2 }
---
apiVersion: podrouter.io/v1alpha1
kind: InterfaceDevice
metadata: { name: uplink }
spec: { type: Aggregate, members: [eth1, eth2], lacp: Fast }
---
apiVersion: podrouter.io/v1alpha1
kind: LogicalInterface
metadata: { name: uplink.100 }
spec:
  parent: uplink
  vlan: 100
  families:
    ipv4:
      routingInstance: blue
      nodeAddresses:
        - { node: n1, addresses: [172.16.0.2/24] }
        - { node: n2, addresses: [172.16.0.3/24] }
---
# The office's router needs a route back: 192.168.0.0/24 via any node's address.
apiVersion: podrouter.io/v1alpha1
kind: StaticRoute
metadata: { name: blue-office }
spec: { routingInstance: blue, prefix: 172.20.0.0/16, nextHop: { via: 172.16.0.1 } }
