# Generated from agent/resources/kinds by `npm run generate`. Do not edit.
apiVersion: apiextensions.k8s.io/v1
kind: CustomResourceDefinition
metadata:
  name: sharedservices.podrouter.io
spec:
  group: podrouter.io
  scope: Cluster
  names:
    kind: SharedService
    plural: sharedservices
    singular: sharedservice
    shortNames:
      - ssvc
    categories:
      - podrouter
  versions:
    - name: v1alpha1
      served: true
      storage: true
      subresources:
        status: {}
      additionalPrinterColumns:
        - name: Namespace
          type: string
          jsonPath: .spec.service.namespace
        - name: Service
          type: string
          jsonPath: .spec.service.name
        - name: Instances
          type: string
          jsonPath: .status.summary.instances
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
                service:
                  type: object
                  properties:
                    namespace:
                      type: string
                      maxLength: 63
                      pattern: ^[a-z0-9]([-a-z0-9]*[a-z0-9])?$
                      description: Its namespace.
                    name:
                      type: string
                      maxLength: 63
                      pattern: ^[a-z0-9]([-a-z0-9]*[a-z0-9])?$
                      description: Its name.
                  required:
                    - namespace
                    - name
                  description: The Service. Whoever can edit it or its endpoints decides where its clients go.
                routingInstances:
                  minItems: 1
                  maxItems: 4096
                  type: array
                  items:
                    type: string
                    maxLength: 253
                    pattern: ^[a-z0-9]([-a-z0-9]*[a-z0-9])?(\.[a-z0-9]([-a-z0-9]*[a-z0-9])?)*$
                  description: The instances that may call it. One of them can be default.
              required:
                - service
                - routingInstances
              description: What is shared, and with whom.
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
          description: Exports one Service's cluster IPs to other routing instances, whether or not their subnets overlap. Its backends see each client's cluster address.
