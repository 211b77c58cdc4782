# Generated from agent/resources/kinds by `npm run generate`. Do not edit.
apiVersion: apiextensions.k8s.io/v1
kind: CustomResourceDefinition
metadata:
  name: staticroutes.podrouter.io
spec:
  group: podrouter.io
  scope: Cluster
  names:
    kind: StaticRoute
    plural: staticroutes
    singular: staticroute
    shortNames:
      - sroute
    categories:
      - podrouter
  versions:
    - name: v1alpha1
      served: true
      storage: true
      subresources:
        status: {}
      additionalPrinterColumns:
        - name: Instance
          type: string
          jsonPath: .spec.routingInstance
        - name: Prefix
          type: string
          jsonPath: .spec.prefix
        - name: Next-Hop
          type: string
          jsonPath: .status.summary.nextHop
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
                routingInstance:
                  type: string
                  maxLength: 253
                  pattern: ^[a-z0-9]([-a-z0-9]*[a-z0-9])?(\.[a-z0-9]([-a-z0-9]*[a-z0-9])?)*$
                  description: The instance whose table gets the route, or default.
                prefix:
                  x-kubernetes-validations:
                    - rule: isCIDR(self) && cidr(self) == cidr(self).masked()
                      message: must be a prefix with no host bits set, such as 192.0.2.0/24
                  description: The destinations, as an IPv4 or IPv6 prefix.
                  type: string
                  maxLength: 49
                nextHop:
                  type: object
                  properties:
                    via:
                      description: Forward to this gateway, an address in the same instance.
                      x-kubernetes-validations:
                        - rule: isIP(self)
                          message: must be an IP address
                      type: string
                      maxLength: 49
                    interface:
                      description: Forward on this LogicalInterface. With via, the gateway is taken to be on its link.
                      type: string
                      maxLength: 253
                      pattern: ^[a-z0-9]([-a-z0-9]*[a-z0-9])?(\.[a-z0-9]([-a-z0-9]*[a-z0-9])?)*$
                    multipath:
                      description: Spread flows over those of these paths that are up, and whose gateways answer.
                      minItems: 1
                      maxItems: 16
                      type: array
                      items:
                        type: object
                        properties:
                          via:
                            description: Forward to this gateway, an address in the same instance.
                            x-kubernetes-validations:
                              - rule: isIP(self)
                                message: must be an IP address
                            type: string
                            maxLength: 49
                          interface:
                            description: Forward on this LogicalInterface. With via, the gateway is taken to be on its link.
                            type: string
                            maxLength: 253
                            pattern: ^[a-z0-9]([-a-z0-9]*[a-z0-9])?(\.[a-z0-9]([-a-z0-9]*[a-z0-9])?)*$
                        description: One path.
                        x-kubernetes-validations:
                          - rule: has(self.via) || has(self.interface)
                            message: must have via or interface
                    reject:
                      description: Drop, and answer with ICMP unreachable.
                      type: boolean
                      enum:
                        - true
                    discard:
                      description: Drop silently.
                      type: boolean
                      enum:
                        - true
                    routingInstance:
                      description: Look the packet up again in this instance. Replies need a route of their own.
                      type: string
                      maxLength: 253
                      pattern: ^[a-z0-9]([-a-z0-9]*[a-z0-9])?(\.[a-z0-9]([-a-z0-9]*[a-z0-9])?)*$
                  description: What to do with matching packets. Give one field, or via and interface.
                  x-kubernetes-validations:
                    - rule: "[has(self.via) || has(self.interface), has(self.multipath), has(self.reject), has(self.discard), has(self.routingInstance)].exists_one(given, given)"
                      message: must have exactly one of via or interface, multipath, reject, discard, routingInstance
                ignore:
                  description: Keeps the route in the table, below all others and out of forwarding.
                  type: boolean
                masquerade:
                  description: Translate each flow's source to the instance's own address on the outgoing interface.
                  type: boolean
              required:
                - routingInstance
                - prefix
                - nextHop
              description: The route.
              x-kubernetes-validations:
                - rule: "!has(self.nextHop.via) || self.nextHop.via.contains(':') == self.prefix.contains(':')"
                  message: nextHop.via must be of the same address family as prefix
                - rule: "!has(self.nextHop.multipath) || self.nextHop.multipath.all(m, !has(m.via) || m.via.contains(':') == self.prefix.contains(':'))"
                  message: each via of nextHop.multipath must be of the same address family as prefix
                - rule: "!has(self.masquerade) || !self.masquerade || has(self.nextHop.via) || has(self.nextHop.interface)"
                  message: masquerade needs nextHop.via or nextHop.interface
                - rule: "!has(self.nextHop.routingInstance) || self.nextHop.routingInstance != self.routingInstance"
                  message: nextHop.routingInstance must differ from the route's own instance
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
          description: A route in one routing instance, installed on every node.
