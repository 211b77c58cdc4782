# Generated from agent/resources/kinds by `npm run generate`. Do not edit.
apiVersion: apiextensions.k8s.io/v1
kind: CustomResourceDefinition
metadata:
  name: routinginstances.podrouter.io
spec:
  group: podrouter.io
  scope: Cluster
  names:
    kind: RoutingInstance
    plural: routinginstances
    singular: routinginstance
    shortNames:
      - vrf
    categories:
      - podrouter
  versions:
    - name: v1alpha1
      served: true
      storage: true
      subresources:
        status: {}
      additionalPrinterColumns:
        - name: Namespaces
          type: string
          jsonPath: .status.summary.namespaces
        - name: Subnets
          type: string
          jsonPath: .status.summary.subnets
        - name: Egress
          type: string
          jsonPath: .spec.egress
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
                namespaces:
                  description: Namespaces whose pods belong to this instance.
                  maxItems: 4096
                  type: array
                  items:
                    type: string
                    maxLength: 63
                    pattern: ^[a-z0-9]([-a-z0-9]*[a-z0-9])?$
                namespaceSelector:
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
                  description: Selects further namespaces by their labels.
                  x-kubernetes-validations:
                    - rule: (has(self.matchLabels) && size(self.matchLabels) > 0) || (has(self.matchExpressions) && size(self.matchExpressions) > 0)
                      message: must have matchLabels or matchExpressions
                subnets:
                  maxItems: 16
                  type: array
                  items:
                    x-kubernetes-validations:
                      - rule: isCIDR(self) && cidr(self) == cidr(self).masked()
                        message: must be a prefix with no host bits set, such as 192.0.2.0/24
                    type: string
                    maxLength: 49
                  description: Each pod gets a tenant address of each family listed here, from the first subnet with room. Subnets may overlap those of other instances, but not the cluster or service ranges.
                  x-kubernetes-validations:
                    - rule: self.all(a, !isCIDR(a) || self.exists_one(b, isCIDR(b) && cidr(a).containsCIDR(b)))
                      message: must not overlap each other
                egress:
                  default: Masquerade
                  description: Masquerade lets pods reach the outside from their node's address. None closes that way, and leaves the instance's uplinks open.
                  type: string
                  enum:
                    - Masquerade
                    - None
                closed:
                  description: "What Masquerade does not open. Metadata: the clouds' metadata addresses, which uplinks then refuse too. Nodes: every node's own addresses."
                  maxItems: 2
                  type: array
                  items:
                    type: string
                    enum:
                      - Metadata
                      - Nodes
                clusterServices:
                  description: The cluster's own Services that pods can call, whatever egress and closed say.
                  maxItems: 2
                  type: array
                  items:
                    type: string
                    enum:
                      - DNS
                      - APIServer
                multicast:
                  default: false
                  description: Routes multicast between the instance's pods, to those that have joined the group.
                  type: boolean
              description: Which pods belong to the instance, and how they are addressed.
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
                namespaces:
                  description: The namespaces that a RoutingInstance lists or selects; the first 1024, by name.
                  type: array
                  items:
                    type: string
                summary:
                  description: The text of the columns of `kubectl get` that show lists. It is for people to read.
                  type: object
                  additionalProperties:
                    type: string
              description: Written by the agents.
          required:
            - spec
          description: "A routing instance (VRF): route tables of its own on every node, for the pods of its namespaces. Pods of different instances cannot reach each other."
          x-kubernetes-validations:
            - rule: self.metadata.name != 'default'
              message: the name default is reserved for unclaimed namespaces
