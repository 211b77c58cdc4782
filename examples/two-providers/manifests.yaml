# Two providers, each in an instance with its own default route. The provider of each routes the
# instance's subnet back to us.
apiVersion: podrouter.io/v1alpha1
kind: RoutingInstance
metadata: { name: east }
spec: { namespaces: [east], subnets: [192.168.0.0/24], egress: None }
---
apiVersion: podrouter.io/v1alpha1
kind: InterfaceDevice
metadata: { name: eth1 }
spec: { type: Ethernet, hostInterface: eth1 }
---
apiVersion: podrouter.io/v1alpha1
kind: LogicalInterface
metadata: { name: east }
spec:
  parent: eth1
  families:
    ipv4: { routingInstance: east, addresses: [198.51.100.2/24] }
---
apiVersion: podrouter.io/v1alpha1
kind: StaticRoute
metadata: { name: east-default }
spec: { routingInstance: east, prefix: 0.0.0.0/0, nextHop: { via: 198.51.100.1 } }
---
apiVersion: podrouter.io/v1alpha1
kind: RoutingInstance
metadata: { name: west }
spec: { namespaces: [west], subnets: [192.168.0.0/24], egress: None }
---
apiVersion: podrouter.io/v1alpha1
kind: InterfaceDevice
metadata: { name: eth2 }
spec: { type: Ethernet, hostInterface: eth2 }
---
apiVersion: podrouter.io/v1alpha1
kind: LogicalInterface
metadata: { name: west }
spec:
  parent: eth2
  families:
    ipv4: { routingInstance: west, addresses: [203.0.113.2/24] }
---
apiVersion: podrouter.io/v1alpha1
kind: StaticRoute
metadata: { name: west-default }
spec: { routingInstance: west, prefix: 0.0.0.0/0, nextHop: { via: 203.0.113.1 } }
