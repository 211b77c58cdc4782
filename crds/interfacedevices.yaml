# Generated from agent/resources/kinds by `npm run generate`. Do not edit.
apiVersion: apiextensions.k8s.io/v1
kind: CustomResourceDefinition
metadata:
  name: interfacedevices.podrouter.io
spec:
  group: podrouter.io
  scope: Cluster
  names:
    kind: InterfaceDevice
    plural: interfacedevices
    singular: interfacedevice
    shortNames:
      - ifd
    categories:
      - podrouter
  versions:
    - name: v1alpha1
      served: true
      storage: true
      subresources:
        status: {}
      additionalPrinterColumns:
        - name: Type
          type: string
          jsonPath: .spec.type
        - name: Host-Interface
          type: string
          jsonPath: .spec.hostInterface
        - name: Members
          type: string
          jsonPath: .status.summary.members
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
                type:
                  type: string
                  enum:
                    - Ethernet
                    - Tap
                    - Aggregate
                    - RoutedBridge
                  description: Ethernet is a NIC of the node. Tap is a virtual machine's, held while the machine has it open. Aggregate bonds other devices. RoutedBridge is a routed interface into a bridge.
                hostInterface:
                  type: string
                  maxLength: 15
                  pattern: ^[^/:%\s]+$
                  description: "For Ethernet and Tap: the node's interface. It leaves the node's namespace, and is given back as it was found."
                  x-kubernetes-validations:
                    - rule: "!self.matches('^(host|podrouter0|pod[0-9a-f]{12}|(overlay|vxlan)[0-9]+)$')"
                      message: must not be one of podrouter's own links
                takePrimary:
                  description: Allows taking an interface that has the node's address or default route, or that other links of the node rest on. The node may lose its network.
                  type: boolean
                members:
                  description: "For Aggregate: InterfaceDevices of type Ethernet or Tap."
                  minItems: 1
                  maxItems: 16
                  type: array
                  items:
                    type: string
                    maxLength: 63
                    pattern: ^[a-z0-9]([-a-z0-9]*[a-z0-9])?$
                lacp:
                  description: "For Aggregate: runs LACP, and drops a member after 3 or 90 seconds of silence. Without it, every member with carrier is used."
                  type: string
                  enum:
                    - Fast
                    - Slow
                bridge:
                  description: "For RoutedBridge: the instance whose bridge it joins."
                  type: string
                  maxLength: 253
                  pattern: ^[a-z0-9]([-a-z0-9]*[a-z0-9])?(\.[a-z0-9]([-a-z0-9]*[a-z0-9])?)*$
                mtu:
                  description: The largest packet, whatever its tags. By default the interface's own, or 1500.
                  type: integer
                  minimum: 68
                  maximum: 65000
                nodeSelector:
                  description: The nodes that have it. By default, all.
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
              required:
                - type
              description: The hardware.
              x-kubernetes-validations:
                - rule: has(self.hostInterface) == (self.type in ['Ethernet', 'Tap'])
                  message: hostInterface is required for, and only for, type Ethernet or Tap
                - rule: "!has(self.takePrimary) || self.type in ['Ethernet', 'Tap']"
                  message: takePrimary is only for type Ethernet or Tap
                - rule: has(self.members) == (self.type in ['Aggregate'])
                  message: members is required for, and only for, type Aggregate
                - rule: "!has(self.lacp) || self.type in ['Aggregate']"
                  message: lacp is only for type Aggregate
                - rule: has(self.bridge) == (self.type in ['RoutedBridge'])
                  message: bridge is required for, and only for, type RoutedBridge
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
          description: "A device (ifd): the hardware's view of an interface. LogicalInterfaces on it carry the traffic."
          x-kubernetes-validations:
            - rule: "!self.metadata.name.contains('.') && !self.metadata.name.matches('^(host|podrouter0|pod[0-9a-f]{12}|(overlay|vxlan)[0-9]+)$')"
              message: the name must have no dot, and not be one of podrouter's own devices
