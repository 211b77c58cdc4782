# Generated from agent/resources/kinds by `npm run generate`. Do not edit.
apiVersion: apiextensions.k8s.io/v1
kind: CustomResourceDefinition
metadata:
  name: logicalinterfaces.podrouter.io
spec:
  group: podrouter.io
  scope: Cluster
  names:
    kind: LogicalInterface
    plural: logicalinterfaces
    singular: logicalinterface
    shortNames:
      - ifl
    categories:
      - podrouter
  versions:
    - name: v1alpha1
      served: true
      storage: true
      subresources:
        status: {}
      additionalPrinterColumns:
        - name: Parent
          type: string
          jsonPath: .spec.parent
        - name: VLAN
          type: integer
          jsonPath: .spec.vlan
        - name: Instance
          type: string
          jsonPath: .status.summary.instance
        - name: Ready
          type: string
          jsonPath: .status.conditions[?(@.type=="Ready")].status
        - name: Reason
          type: string
          jsonPath: .status.conditions[?(@.type=="Ready")].reason
        - name: Message
          type: string
          jsonPath: .status.conditions[?(@.type=="Ready")].message
          priority: 1
        - name: Age
          type: date
          jsonPath: .metadata.creationTimestamp
      schema:
        openAPIV3Schema:
          type: object
          properties:
            apiVersion:
              type: string
            kind:
              type: string
            metadata:
              type: object
            spec:
              type: object
              properties:
                parent:
                  description: The InterfaceDevice of this name or, if there is none, the LogicalInterface.
                  type: string
                  maxLength: 253
                  pattern: ^[a-z0-9]([-a-z0-9]*[a-z0-9])?(\.[a-z0-9]([-a-z0-9]*[a-z0-9])?)*$
                vlan:
                  description: A VLAN tag. One VLAN on another is QinQ.
                  type: integer
                  minimum: 1
                  maximum: 4094
                vlanProtocol:
                  description: "The type of the tag: 0x8100, the default, or 0x88a8 as is usual outside in QinQ."
                  type: string
                  enum:
                    - 802.1Q
                    - 802.1ad
                pppoe:
                  description: Dials a PPPoE session on the parent, from each node.
                  type: object
                  properties:
                    serviceName:
                      description: The service to ask for. By default, any.
                      type: string
                      minLength: 1
                      maxLength: 255
                    concentrator:
                      description: The only access concentrator to accept, by name.
                      type: string
                      minLength: 1
                      maxLength: 255
                    secret:
                      description: A Secret with the keys username and password. List it in the chart's pppSecrets.
                      type: object
                      properties:
                        namespace:
                          type: string
                          maxLength: 63
                          pattern: ^[a-z0-9]([-a-z0-9]*[a-z0-9])?$
                          description: Its namespace.
                        name:
                          type: string
                          maxLength: 253
                          pattern: ^[a-z0-9]([-a-z0-9]*[a-z0-9])?(\.[a-z0-9]([-a-z0-9]*[a-z0-9])?)*$
                          description: Its name.
                      required:
                        - namespace
                        - name
                    authentication:
                      description: The only method to accept. PAP sends the password as it is. By default, either.
                      type: string
                      enum:
                        - PAP
                        - CHAP
                vxlan:
                  type: object
                  properties:
                    vni:
                      type: integer
                      minimum: 1
                      maximum: 16777215
                      description: The VXLAN network identifier.
                    remote:
                      x-kubernetes-validations:
                        - rule: isIP(self)
                          message: must be an IP address
                      description: The peer, which the node's own routes must reach.
                      type: string
                      maxLength: 49
                    port:
                      default: 4789
                      description: The UDP port of both ends.
                      type: integer
                      minimum: 1
                      maximum: 65535
                  required:
                    - vni
                    - remote
                  description: A tunnel to an outside peer, over the node's own network. It has no parent.
                  x-kubernetes-validations:
                    - rule: self.port != 4789 || self.vni < 65535
                      message: "on port 4789, vni must be below 65535: the rest are the overlay's"
                pods:
                  description: Applies to the interfaces of pods, and has no parent.
                  type: object
                  properties:
                    namespaces:
                      minItems: 1
                      maxItems: 4096
                      type: array
                      items:
                        type: string
                        maxLength: 63
                        pattern: ^[a-z0-9]([-a-z0-9]*[a-z0-9])?$
                      description: Whoever can make pods in these namespaces can have them selected.
                    podSelector:
                      description: Which of their pods. By default, all.
                      type: object
                      properties:
                        matchLabels:
                          description: Labels that must all be present, with these values.
                          type: object
                          additionalProperties:
                            type: string
                            maxLength: 63
                            pattern: ^([A-Za-z0-9]([-A-Za-z0-9_.]{0,61}[A-Za-z0-9])?)?$
                        matchExpressions:
                          description: Tests that must all pass.
                          maxItems: 256
                          type: array
                          items:
                            type: object
                            properties:
                              key:
                                type: string
                                maxLength: 317
                                pattern: ^([a-z0-9]([-a-z0-9.]*[a-z0-9])?\/)?[A-Za-z0-9]([-A-Za-z0-9_.]{0,61}[A-Za-z0-9])?$
                                description: The label to test.
                              operator:
                                type: string
                                enum:
                                  - In
                                  - NotIn
                                  - Exists
                                  - DoesNotExist
                                description: How to test it.
                              values:
                                description: The values for In and NotIn.
                                type: array
                                items:
                                  type: string
                                  maxLength: 63
                                  pattern: ^([A-Za-z0-9]([-A-Za-z0-9_.]{0,61}[A-Za-z0-9])?)?$
                            required:
                              - key
                              - operator
                            x-kubernetes-validations:
                              - rule: (self.operator in ['In', 'NotIn']) == (has(self.values) && size(self.values) > 0)
                                message: In and NotIn need values; Exists and DoesNotExist take none
                    interface:
                      description: Gives each new pod a further interface of this name, with tenant addresses in the families' instance. Without it, the families' MTU and filters apply to the pod's own interface.
                      type: string
                      pattern: ^[a-z][-a-z0-9]{0,14}$
                  required:
                    - namespaces
                nodeSelector:
                  description: The nodes that have it. By default, all that have its parent.
                  type: object
                  properties:
                    matchLabels:
                      description: Labels that must all be present, with these values.
                      type: object
                      additionalProperties:
                        type: string
                        maxLength: 63
                        pattern: ^([A-Za-z0-9]([-A-Za-z0-9_.]{0,61}[A-Za-z0-9])?)?$
                    matchExpressions:
                      description: Tests that must all pass.
                      maxItems: 256
                      type: array
                      items:
                        type: object
                        properties:
                          key:
                            type: string
                            maxLength: 317
                            pattern: ^([a-z0-9]([-a-z0-9.]*[a-z0-9])?\/)?[A-Za-z0-9]([-A-Za-z0-9_.]{0,61}[A-Za-z0-9])?$
                            description: The label to test.
                          operator:
                            type: string
                            enum:
                              - In
                              - NotIn
                              - Exists
                              - DoesNotExist
                            description: How to test it.
                          values:
                            description: The values for In and NotIn.
                            type: array
                            items:
                              type: string
                              maxLength: 63
                              pattern: ^([A-Za-z0-9]([-A-Za-z0-9_.]{0,61}[A-Za-z0-9])?)?$
                        required:
                          - key
                          - operator
                        x-kubernetes-validations:
                          - rule: (self.operator in ['In', 'NotIn']) == (has(self.values) && size(self.values) > 0)
                            message: In and NotIn need values; Exists and DoesNotExist take none
                families:
                  type: object
                  properties:
                    ipv4:
                      description: Enables IPv4.
                      type: object
                      properties:
                        routingInstance:
                          description: Where its routes go, and its packets are looked up. By default, default.
                          type: string
                          maxLength: 253
                          pattern: ^[a-z0-9]([-a-z0-9]*[a-z0-9])?(\.[a-z0-9]([-a-z0-9]*[a-z0-9])?)*$
                        mtu:
                          description: By default the device's, or as much as fits.
                          type: integer
                          minimum: 68
                          maximum: 65000
                        addresses:
                          description: Addresses with their prefix lengths, the same on every node. Among those that suit a destination equally, the first is the source. With none, the family is unnumbered. The word dhcp has each node learn an address and a default route from the link.
                          maxItems: 16
                          type: array
                          items:
                            type: string
                            maxLength: 49
                            pattern: ^(dhcp|[0-9.]+\/[0-9]+)$
                        nodeAddresses:
                          description: Addresses that only one node has.
                          maxItems: 5000
                          type: array
                          items:
                            type: object
                            properties:
                              node:
                                type: string
                                maxLength: 253
                                pattern: ^[a-z0-9]([-a-z0-9]*[a-z0-9])?(\.[a-z0-9]([-a-z0-9]*[a-z0-9])?)*$
                                description: The name of the node.
                              addresses:
                                maxItems: 16
                                type: array
                                items:
                                  type: string
                                  maxLength: 49
                                  pattern: ^(dhcp|[0-9.]+\/[0-9]+)$
                                description: They are preferred to the common ones.
                            required:
                              - node
                              - addresses
                            description: One node's.
                        filters:
                          description: In each direction, the first rule that matches a flow decides it, replies included. A flow that none matches is allowed.
                          maxItems: 128
                          type: array
                          items:
                            type: object
                            properties:
                              direction:
                                type: string
                                enum:
                                  - Input
                                  - Output
                                  - LocalInput
                                  - LocalOutput
                                description: Input judges forwarded flows that begin on this link, and Output those that leave by it. The Local ones judge flows to and from the router's own addresses.
                              action:
                                type: string
                                enum:
                                  - Allow
                                  - Deny
                                description: What to do with a flow that matches.
                              protocol:
                                description: By default, any.
                                type: string
                                enum:
                                  - TCP
                                  - UDP
                                  - SCTP
                                  - ICMP
                              port:
                                description: The destination port, or the first of a range.
                                type: integer
                                minimum: 1
                                maximum: 65535
                              endPort:
                                description: The last of the range.
                                type: integer
                                minimum: 1
                                maximum: 65535
                              from:
                                description: Sources. By default, any.
                                minItems: 1
                                maxItems: 16
                                type: array
                                items:
                                  x-kubernetes-validations:
                                    - rule: isCIDR(self) && cidr(self) == cidr(self).masked()
                                      message: must be a prefix with no host bits set, such as 192.0.2.0/24
                                  type: string
                                  maxLength: 49
                              to:
                                description: Destinations. By default, any.
                                minItems: 1
                                maxItems: 16
                                type: array
                                items:
                                  x-kubernetes-validations:
                                    - rule: isCIDR(self) && cidr(self) == cidr(self).masked()
                                      message: must be a prefix with no host bits set, such as 192.0.2.0/24
                                  type: string
                                  maxLength: 49
                            required:
                              - direction
                              - action
                            description: One rule.
                            x-kubernetes-validations:
                              - rule: "!has(self.port) || (has(self.protocol) && self.protocol != 'ICMP')"
                                message: port needs protocol TCP, UDP or SCTP
                              - rule: "!has(self.endPort) || (has(self.port) && self.port <= self.endPort)"
                                message: endPort needs a port that is not above it
                    ipv6:
                      description: Enables IPv6, with a link-local address.
                      type: object
                      properties:
                        routingInstance:
                          description: Where its routes go, and its packets are looked up. By default, default.
                          type: string
                          maxLength: 253
                          pattern: ^[a-z0-9]([-a-z0-9]*[a-z0-9])?(\.[a-z0-9]([-a-z0-9]*[a-z0-9])?)*$
                        mtu:
                          description: By default the device's, or as much as fits.
                          type: integer
                          minimum: 1280
                          maximum: 65000
                        addresses:
                          description: Addresses with their prefix lengths, the same on every node. Among those that suit a destination equally, the first is the source. With none, the family is unnumbered. The word auto has each node learn an address and a default route from the link.
                          maxItems: 16
                          type: array
                          items:
                            type: string
                            maxLength: 49
                            pattern: ^(auto|[0-9a-fA-F]*:[0-9a-fA-F:.]+\/[0-9]+)$
                        nodeAddresses:
                          description: Addresses that only one node has.
                          maxItems: 5000
                          type: array
                          items:
                            type: object
                            properties:
                              node:
                                type: string
                                maxLength: 253
                                pattern: ^[a-z0-9]([-a-z0-9]*[a-z0-9])?(\.[a-z0-9]([-a-z0-9]*[a-z0-9])?)*$
                                description: The name of the node.
                              addresses:
                                maxItems: 16
                                type: array
                                items:
                                  type: string
                                  maxLength: 49
                                  pattern: ^(auto|[0-9a-fA-F]*:[0-9a-fA-F:.]+\/[0-9]+)$
                                description: They are preferred to the common ones.
                            required:
                              - node
                              - addresses
                            description: One node's.
                        filters:
                          description: In each direction, the first rule that matches a flow decides it, replies included. A flow that none matches is allowed.
                          maxItems: 128
                          type: array
                          items:
                            type: object
                            properties:
                              direction:
                                type: string
                                enum:
                                  - Input
                                  - Output
                                  - LocalInput
                                  - LocalOutput
                                description: Input judges forwarded flows that begin on this link, and Output those that leave by it. The Local ones judge flows to and from the router's own addresses.
                              action:
                                type: string
                                enum:
                                  - Allow
                                  - Deny
                                description: What to do with a flow that matches.
                              protocol:
                                description: By default, any.
                                type: string
                                enum:
                                  - TCP
                                  - UDP
                                  - SCTP
                                  - ICMP
                              port:
                                description: The destination port, or the first of a range.
                                type: integer
                                minimum: 1
                                maximum: 65535
                              endPort:
                                description: The last of the range.
                                type: integer
                                minimum: 1
                                maximum: 65535
                              from:
                                description: Sources. By default, any.
                                minItems: 1
                                maxItems: 16
                                type: array
                                items:
                                  x-kubernetes-validations:
                                    - rule: isCIDR(self) && cidr(self) == cidr(self).masked()
                                      message: must be a prefix with no host bits set, such as 192.0.2.0/24
                                  type: string
                                  maxLength: 49
                              to:
                                description: Destinations. By default, any.
                                minItems: 1
                                maxItems: 16
                                type: array
                                items:
                                  x-kubernetes-validations:
                                    - rule: isCIDR(self) && cidr(self) == cidr(self).masked()
                                      message: must be a prefix with no host bits set, such as 192.0.2.0/24
                                  type: string
                                  maxLength: 49
                            required:
                              - direction
                              - action
                            description: One rule.
                            x-kubernetes-validations:
                              - rule: "!has(self.port) || (has(self.protocol) && self.protocol != 'ICMP')"
                                message: port needs protocol TCP, UDP or SCTP
                              - rule: "!has(self.endPort) || (has(self.port) && self.port <= self.endPort)"
                                message: endPort needs a port that is not above it
                    bridge:
                      description: Makes the interface a bridge port.
                      type: object
                      properties:
                        routingInstance:
                          description: Its bridge ports on one node form a bridge. By default, default.
                          type: string
                          maxLength: 253
                          pattern: ^[a-z0-9]([-a-z0-9]*[a-z0-9])?(\.[a-z0-9]([-a-z0-9]*[a-z0-9])?)*$
                        mtu:
                          description: By default the device's.
                          type: integer
                          minimum: 68
                          maximum: 65000
                  description: The protocols (iffs) that run on it. With none, it only carries its children.
                  x-kubernetes-validations:
                    - rule: "!has(self.bridge) || !(has(self.ipv4) || has(self.ipv6))"
                      message: a bridge port has no other family; route by an InterfaceDevice of type RoutedBridge
              description: Which frames are its own, and what runs on it.
              x-kubernetes-validations:
                - rule: "[has(self.parent), has(self.vxlan), has(self.pods)].exists_one(given, given)"
                  message: must have exactly one of parent, vxlan, pods
                - rule: "(has(self.vlan) ? 1 : 0) + (has(self.pppoe) ? 1 : 0) <= (has(self.parent) ? 1 : 0)"
                  message: vlan and pppoe need a parent, and each needs a LogicalInterface of its own
                - rule: "!has(self.vlanProtocol) || has(self.vlan)"
                  message: vlanProtocol needs vlan
                - rule: "!(has(self.pppoe) || has(self.pods)) || !has(self.families) || !has(self.families.bridge)"
                  message: neither pppoe nor pods can have the bridge family
                - rule: "!has(self.pods) || (!has(self.families) || ((!has(self.families.ipv4) || !has(self.families.ipv4.addresses) && !has(self.families.ipv4.nodeAddresses) && has(self.families.ipv4.routingInstance) == has(self.pods.interface)) && (!has(self.families.ipv6) || !has(self.families.ipv6.addresses) && !has(self.families.ipv6.nodeAddresses) && has(self.families.ipv6.routingInstance) == has(self.pods.interface))))"
                  message: with pods, families take no addresses, and a routingInstance only with pods.interface
            status:
              type: object
              properties:
                conditions:
                  description: Whether the object is in force, and if not, why.
                  x-kubernetes-list-type: map
                  x-kubernetes-list-map-keys:
                    - type
                  type: array
                  items:
                    type: object
                    properties:
                      type:
                        type: string
                        description: "Accepted: the object is valid and agrees with the others. Ready: it is accepted, and no node reports a problem."
                      status:
                        type: string
                        enum:
                          - "True"
                          - "False"
                          - Unknown
                        description: Whether the condition holds.
                      reason:
                        type: string
                        description: The cause, as one CamelCase word.
                      message:
                        type: string
                        description: The cause, in full.
                      observedGeneration:
                        description: The generation that was judged.
                        type: integer
                      lastTransitionTime:
                        type: string
                        format: date-time
                        description: When status changed.
                    required:
                      - type
                      - status
                      - reason
                      - message
                      - lastTransitionTime
                nodeProblems:
                  description: Nodes on which the object is not in force; at most 16.
                  type: array
                  items:
                    type: object
                    properties:
                      node:
                        type: string
                        description: The name of the node.
                      reason:
                        type: string
                        description: The cause, as one CamelCase word.
                      message:
                        type: string
                        description: The cause, in full.
                      observedGeneration:
                        description: The generation that was judged.
                        type: integer
                    required:
                      - node
                      - reason
                      - message
                summary:
                  description: The text of the columns of `kubectl get` that show lists. It is for people to read.
                  type: object
                  additionalProperties:
                    type: string
              description: Written by the agents.
          required:
            - spec
          description: "A logical interface (ifl): a protocol's view of an interface, with its families and addresses."
