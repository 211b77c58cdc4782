# Generated from agent/resources/kinds by `npm run generate`. Do not edit.
apiVersion: apiextensions.k8s.io/v1
kind: CustomResourceDefinition
metadata:
  name: instancepeerings.podrouter.io
spec:
  group: podrouter.io
  scope: Cluster
  names:
    kind: InstancePeering
    plural: instancepeerings
    singular: instancepeering
    shortNames:
      - peering
    categories:
      - podrouter
  versions:
    - name: v1alpha1
      served: true
      storage: true
      subresources:
        status: {}
      additionalPrinterColumns:
        - name: First
          type: string
          jsonPath: .spec.ends[0].routingInstance
        - name: Second
          type: string
          jsonPath: .spec.ends[1].routingInstance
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
                ends:
                  minItems: 2
                  maxItems: 2
                  type: array
                  items:
                    type: object
                    properties:
                      routingInstance:
                        type: string
                        maxLength: 253
                        pattern: ^[a-z0-9]([-a-z0-9]*[a-z0-9])?(\.[a-z0-9]([-a-z0-9]*[a-z0-9])?)*$
                        description: The instance, or default.
                      prefixes:
                        minItems: 1
                        maxItems: 16
                        type: array
                        items:
                          x-kubernetes-validations:
                            - rule: isCIDR(self) && cidr(self) == cidr(self).masked()
                              message: must be a prefix with no host bits set, such as 192.0.2.0/24
                          type: string
                          maxLength: 49
                        description: Its addresses that can reach, and be reached from, the other end's prefixes.
                    required:
                      - routingInstance
                      - prefixes
                  description: The two ends, in either order.
                  x-kubernetes-validations:
                    - rule: size(self) != 2 || self[0].routingInstance != self[1].routingInstance
                      message: must name two different routing instances
              required:
                - ends
              description: What is joined.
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
          description: Routes between chosen prefixes of two routing instances, in both directions and without translation. It is refused if an address would mean two things in either instance.
